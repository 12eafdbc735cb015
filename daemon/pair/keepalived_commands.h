#pragma once

#include <iosfwd>
#include <optional>
#include <string>
#include <vector>

#include "daemon/pair/keepalived_socket.h"

/// `mbpbridge keepalived …`. Each returns the exit status, and takes its arguments as typed.
namespace mbp::daemon {

struct KeepalivedArguments {
  std::string address;
  std::vector<std::string> hosts;
  // One for both hosts, or one for each.
  std::vector<std::string> interfaces;
  std::vector<std::string> configs{"/etc/mbpbridge/config.json"};
  std::string user = "mbpbridge";
  std::optional<std::string> router_id, only;
};

/// `keepalived files --address IP/PREFIX --hosts IP IP --interface NAME [--only IP]`
int keepalived_files_command(const KeepalivedArguments& arguments, std::ostream& out, std::ostream& err);

/// `keepalived check|hook --address IP [--config FILE]`
int keepalived_call_command(KeepalivedCall::Kind kind, const KeepalivedArguments& arguments, std::ostream& err);

}  // namespace mbp::daemon
