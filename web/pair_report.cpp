#include "web/pair_report.h"

#include <array>

namespace mbp::web {

std::string_view name_of(PeerReport::State state) {
  constexpr std::array names{"unknown", "unreachable", "refused", "active", "standby"};
  return names.at(static_cast<std::size_t>(state));
}

std::vector<std::string> warnings_of(const PairReport& pair) {
  using State = PeerReport::State;
  std::vector<std::string> warnings;
  if (pair.shared_address && !pair.has_keepalived) {
    warnings.emplace_back("keepalived has stopped checking this bridge, so there will be no takeover");
  }
  if (!pair.lost_edits.empty()) warnings.push_back(pair.lost_edits);
  if (!pair.peer) return warnings;
  const PeerReport& peer = *pair.peer;
  const bool is_active = pair.role == routing::PairRole::active;
  if (peer.state == State::unreachable || peer.state == State::refused) {
    warnings.push_back(fmt::format("the peer's state is not known: {}", peer.detail));
  } else if (peer.state == State::active && is_active) {
    warnings.emplace_back("both bridges of the pair are active");
  } else if (peer.state == State::standby && !is_active) {
    warnings.emplace_back("neither bridge of the pair is active");
  } else if (peer.state == State::standby && pair.has_keepalived && !peer.is_ready) {
    warnings.emplace_back("the standby cannot take over, since keepalived does not check it");
  }
  if (const std::string& problem = is_active ? peer.follow_problem : pair.follow_problem; !problem.empty()) {
    warnings.push_back(fmt::format("the standby does not follow the active bridge: {}", problem));
  }
  return warnings;
}

}  // namespace mbp::web
