#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/address.h"
#include "routing/pair_role.h"
#include "web/clock.h"

namespace mbp::web {

/// What a bridge knows of the other one of its pair.
struct PeerReport {
  enum class State {
    unknown,  ///< not asked yet
    unreachable,
    refused,  ///< something answers, but tells no role: a wrong token, certificate, address or version
    active,
    standby,
  };

  std::string url;
  State state = State::unknown;
  std::string detail;  ///< why it tells no role
  std::string name, version;
  bool is_ready = false;       ///< its keepalived runs, so it can be handed the address
  std::string follow_problem;  ///< why it does not follow this bridge
  std::optional<TimePoint> last_contact;
  /// Whether the two have the same routes, lookup table and devices. Empty while they cannot be compared.
  std::optional<bool> in_step;
  std::vector<std::string> differences;  ///< those that would matter in a takeover, in plain words
};

std::string_view name_of(PeerReport::State state);

struct PairReport {
  bool is_paired = false;  ///< the configuration has "redundancy"
  routing::PairRole role = routing::PairRole::active;
  WallTime since;
  std::string cause;  ///< of that role
  std::uint64_t changes = 0;
  std::string instance;                     ///< differs between any two running daemons
  std::optional<IpAddress> shared_address;  ///< once keepalived has named it
  bool has_keepalived = false;              ///< its check has come lately
  bool is_ready = false;
  std::string follow_problem;  ///< why this standby has not taken up its peer's routes
  std::string lost_edits;      ///< says so if following has replaced routes that only this bridge had
  std::optional<PeerReport> peer;
};

/// What needs attention, in plain words.
std::vector<std::string> warnings_of(const PairReport& pair);

}  // namespace mbp::web
