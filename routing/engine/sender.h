#pragma once

#include "base/time.h"
#include "routing/rules/origin.h"

namespace mbp::routing {

/// Who is behind a requester.
struct Sender {
  Origin origin;
  std::string role;
  std::optional<Duration> program_idle;  ///< instead of the configured one
  bool is_the_bridge_itself = false;     ///< the far end of one of our own device connections
  ConsoleUser user;                      ///< on the console's side
};

}  // namespace mbp::routing
