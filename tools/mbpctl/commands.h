#pragma once

#include <functional>
#include <map>

#include "tools/mbpctl/output.h"

namespace mbp::ctl {

/// One command as it was typed.
struct Invocation {
  ClientOptions connection;
  bool json = false;
  /// By the names that `Argument` gives. What was not typed is absent.
  std::map<std::string, std::vector<std::string>> arguments;
  std::unique_ptr<Client> connected;

  bool has(const std::string& name) const { return arguments.contains(name); }
  std::string text(const std::string& name, const std::string& fallback = {}) const;
  std::uint32_t number(const std::string& name, std::uint32_t fallback, std::uint32_t lowest,
                       std::uint32_t highest) const;
  /// The arguments that were typed, as the body of a request: "--timeout-ms" becomes "timeout_ms".
  Json fields(std::initializer_list<std::string> names) const;

  Client& client();
  /// `reply` as it is for --json, or else `for_people`.
  void show(const Json& reply, const std::string& for_people) const;
};

struct Argument {
  enum class Kind { optional, required, flag, list };

  std::string name;  ///< "--limit", or "FILE" for one that goes by its place
  std::string help;
  Kind kind = Kind::optional;
};

/// Commands are data, so that the parser's library is compiled once.
struct Command {
  std::string name;  ///< "status", "config get"
  std::string help;
  std::function<void(Invocation&)> run;  ///< empty for a group, such as "config"
  std::vector<Argument> arguments;
};

std::vector<Command> watch_commands();
std::vector<Command> journal_commands();
std::vector<Command> config_commands();
std::vector<Command> admin_commands();
std::vector<Command> host_commands();
std::vector<Command> modbus_commands();
Command role_command();

/// A command that shows the array at `path`.
std::function<void(Invocation&)> show_table(std::string path, Columns columns);

}  // namespace mbp::ctl
