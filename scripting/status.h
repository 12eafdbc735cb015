#pragma once

#include <vector>

#include "base/time.h"
#include "scripting/source.h"

namespace mbp::scripting {

/// What a port tells about its script.
struct Status {
  enum class State { waiting_for_line, starting, running, failed };

  std::string file;
  State state = State::waiting_for_line;
  std::uint64_t failures = 0;
  std::optional<Fault> last_fault;
  Duration since_last_fault{};
  Duration restart_in{};         ///< while it is `failed`
  std::vector<std::string> log;  ///< the latest lines, oldest first
};

}  // namespace mbp::scripting
