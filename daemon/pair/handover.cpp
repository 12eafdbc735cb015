#include "daemon/pair/handover.h"

#include <algorithm>

#include "mbplus/link/group/member_report.h"

namespace mbp::daemon {

std::optional<Trouble> trouble_of(const link::Status& link, const std::vector<routing::PortReport>& ports) {
  using State = link::Status::State;
  if (link::is_down(link)) {
    return Trouble{fmt::format("the MB+ link is {}: {}", link::name_of(link.state), link.detail),
                   link.state != State::down};
  }
  // That is all that a station sees of its own cable being unplugged.
  if (link.peer_status == bus::PeerStatus::sole_station) return Trouble{"the bridge is alone on MB+"};
  const auto is_open = [](const routing::PortReport& port) { return port.line.open; };
  if (link.state != State::none || ports.empty() || std::ranges::any_of(ports, is_open)) return std::nullopt;
  return Trouble{"no serial port is open: " + ports.front().line.problem,
                 std::ranges::any_of(ports, [](const auto& port) { return port.line.starting; })};
}

void Handover::note_takeover() {
  has_worked_ = false;
  troubled_since_ = working_since_ = never;
}

bool Handover::is_due(const std::optional<Trouble>& trouble, bool peer_could, TimePoint now) {
  if (!trouble) {
    has_worked_ = true;
    troubled_since_ = never;
    working_since_ = std::min(working_since_, now);
    if (now - working_since_ >= time_to_forget) {
      pause_ = first_pause;
      next_try_ = now;
    }
    return false;
  }
  working_since_ = never;
  troubled_since_ = std::min(troubled_since_, now);
  const Duration limit = has_worked_ && !trouble->may_pass ? patience : time_to_start;
  if (now - troubled_since_ < limit || !peer_could || now < next_try_) return false;
  next_try_ = now + pause_;
  pause_ = std::min(2 * pause_, longest_pause);
  return true;
}

}  // namespace mbp::daemon
