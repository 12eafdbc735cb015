#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace mbp::daemon {

struct ScriptArguments {
  std::string script;
  std::optional<std::string> recording;  ///< a file, or - for standard input
  std::uint32_t interval_ms = 100;
  std::optional<std::size_t> piece_size;  ///< absent: a piece ends with its line
  std::vector<std::string> writes, replies;
  std::optional<std::uint32_t> until_ms;
};

/// `script SCRIPT [RECORDING] ...`. Returns the exit status, unless the script fails, which ends the process with 1.
int script_command(const ScriptArguments& arguments);

}  // namespace mbp::daemon
