#include <unistd.h>

#include <filesystem>
#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/text.h"
#include "tools/mbpctl/commands.h"
#include "tools/mbpctl/error.h"

namespace mbp::ctl {
namespace {

void interfaces_command(Invocation& typed) {
  const Json interfaces = typed.client().get("interfaces");
  Json rows = interfaces;
  for (Json& row : rows) {
    for (const std::string figure : {"packets", "errors", "drops"}) {
      row[figure + "_in"] = Json(row.at("received").at(figure));
      row[figure + "_out"] = Json(row.at("sent").at(figure));
    }
  }
  typed.show(interfaces, table_text(rows, {"name", "link", "speed_mbit", "duplex", "packets_in", "packets_out",
                                           "errors_in", "errors_out", "drops_in", "drops_out", "collisions", "mac"}));
}

void support_bundle_command(Invocation& typed) {
  const std::string file = typed.text("FILE", "-");
  if (file == "-" && ::isatty(STDOUT_FILENO) != 0) {
    throw Error{Exit::bad_input, "name a file: mbpctl support-bundle support.tar.gz"};
  }
  if (std::error_code absent; file != "-" && std::filesystem::exists(file, absent)) {
    throw Error{Exit::failed, "{} exists already; name another file", printable(file)};
  }
  const std::string bundle = typed.client().send({"GET", "support-bundle"}).body;
  if (file == "-") return print(bundle);
  if (const auto written = write_file_atomically(file, bundle); !written) {
    throw Error{Exit::failed, "{}", written.error()};
  }
  typed.show({{"file", file}, {"bytes", bundle.size()}}, "");
}

}  // namespace

std::vector<Command> host_commands() {
  return {{"interfaces", "Show each Ethernet interface's link, speed, packets, errors and drops", interfaces_command},
          {"support-bundle",
           "Save a .tar.gz for whoever helps you, without secrets or register values",
           support_bundle_command,
           {{"FILE", "A new file (default: standard output)"}}}};
}

}  // namespace mbp::ctl
