#pragma once

#include <string>
#include <vector>

#include "base/expected.h"
#include "json/json_text.h"

/// Two bridges' configurations side by side, as normal forms. The peer's may be of any version, or nonsense.
namespace mbp::daemon {

constexpr std::size_t max_differences = 20;

struct Comparison {
  bool in_step = true;  ///< the parts that a standby follows are the same
  /// All that clients or PLCs would notice after a takeover. A host's own addresses and file names do not count.
  std::vector<std::string> differences;
};

Comparison compare_with_peer(const json::Json& own, const json::Json& peer);

/// The text of `own` with the peer's routes, lookup table and devices, or why they do not fit. `file` is own's.
Expected<std::string> follow_peer(json::Json own, const json::Json& peer, const std::string& file);

}  // namespace mbp::daemon
