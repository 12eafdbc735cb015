#include "routing/observers/journal/carrier_events.h"

namespace mbp::routing {

void CarrierEvents::review(const std::vector<link::MemberReport>& links, const std::vector<PortReport>& ports) {
  for (auto& [subject, seen] : seen_) seen.still_exists = false;
  for (const link::MemberReport& one : links) {
    if (one.status.state == link::Status::State::none) continue;
    review({"link", one.name}, link::is_down(one.status), one.status.detail, one.outages);
  }
  for (const PortReport& port : ports) {
    review({"line", fmt::format("serial port {}", port.port)}, !port.line.open, port.line.problem, 0);
  }
  for (const auto& [subject, seen] : seen_) {
    if (!seen.still_exists) log_.end(subject.first, subject.second, Event::Ending::quiet);
  }
  std::erase_if(seen_, [](const auto& entry) { return !entry.second.still_exists; });
}

void CarrierEvents::review(const Subject& subject, bool is_down, const std::string& why, std::uint64_t outages) {
  const auto& [kind, name] = subject;
  Seen& seen = seen_[subject];
  if (!is_down) {
    log_.end(kind, name);
    if (!seen.was_down && outages > seen.outages.value_or(outages)) {
      log_.note(kind, name, "it was down for less than a second");
    }
    seen.reviews_left_to_start = 0;
  } else if (seen.reviews_left_to_start > 0) {
    --seen.reviews_left_to_start;
  } else {
    log_.begin(kind, name, why);
  }
  seen.was_down = is_down;
  seen.outages = outages;
  seen.still_exists = true;
}

}  // namespace mbp::routing
