#include "routing/observers/journal/programming_events.h"

#include "routing/observers/journal/fingerprint.h"

namespace mbp::routing {

std::uint64_t ProgrammingEvents::key_of_session(const Origin& holder, const Target& target) {
  return Fingerprint::of(holder, holder.client.port, target);
}

void ProgrammingEvents::on_finished(const Request& request, const modbus::Outcome& outcome, TimePoint now) {
  using modbus::SessionRole;
  const SessionRole role = request.binding.session_role;
  if (role == SessionRole::none) return;
  const Origin& origin = request.pipeline.sender.origin;
  const std::uint64_t key = key_of_session(origin, request.binding.target);
  if (!sessions_.contains(key)) {
    const bool is_granted =
        outcome && (role == SessionRole::opens || (role == SessionRole::reserves && !modbus::is_turned_down(*outcome)));
    if (!is_granted || origin.side == Entrance::console) return;
    if (sessions_.size() == max_sessions) return log_.count_lost();
    RunningEvent& session = sessions_[key];
    session.event = {.kind = "programming", .start = request.arrival, .target = request.binding.target};
    session.is_shown = true;
  }
  sessions_[key].count(origin, now);
}

void ProgrammingEvents::end_all_but(const std::unordered_set<std::uint64_t>& held) {
  for (auto& [key, session] : sessions_) {
    if (!held.contains(key)) session.end(log_, session.event.last, Event::Ending::none);
  }
  std::erase_if(sessions_, [&](const auto& entry) { return !held.contains(entry.first); });
}

void ProgrammingEvents::publish() {
  for (auto& [key, session] : sessions_) session.publish(log_);
}

void ProgrammingEvents::add_open(std::vector<Event>& events) const {
  for (const auto& [key, session] : sessions_) events.push_back(session.event);
}

}  // namespace mbp::routing
