#include "routing/engine/event_log.h"

namespace mbp::routing {

EventLog::Subject EventLog::subject_of(std::string_view kind, std::string_view destination) {
  return {std::string{kind}, std::string{destination.substr(0, max_text)}};
}

Event EventLog::make(const Subject& subject, std::string_view cause) const {
  const TimePoint now = clock_.now();
  return {.kind = subject.first,
          .start = now,
          .last = now,
          .destination = subject.second,
          .cause = std::string{cause.substr(0, max_text)}};
}

void EventLog::note(std::string_view kind, std::string_view destination, std::string_view cause) {
  const Subject subject = subject_of(kind, destination);
  const Event next = make(subject, cause);
  if (latest_notes_.size() == max_subjects) latest_notes_.clear();
  const auto [entry, is_first] = latest_notes_.try_emplace(subject, next);
  Event& event = entry->second;
  if (!is_first && event.cause == next.cause && next.start - event.last < repeat_window) {
    ++event.count;
  } else {
    event = next;
  }
  event.end = event.last = next.start;
  put(event);
}

void EventLog::begin(std::string_view kind, std::string_view destination, std::string_view cause) {
  const Subject subject = subject_of(kind, destination);
  if (open_.contains(subject)) return;
  if (open_.size() == max_subjects) return count_lost();
  put(open_[subject] = make(subject, cause));
}

void EventLog::end(std::string_view kind, std::string_view destination, Event::Ending ending) {
  const auto entry = open_.find(subject_of(kind, destination));
  if (entry == open_.end()) return;
  Event& event = entry->second;
  event.end = event.last = clock_.now();
  event.ending = ending;
  put(event);
  open_.erase(entry);
}

void EventLog::put(Event& event) {
  // One that has an id is never turned away, or it would stay open in the journal. Their keepers bound those.
  if (event.id == 0) {
    if (waiting_.size() >= max_waiting) return count_lost();
    event.id = ++last_id_;
  }
  waiting_.insert_or_assign(event.id, event);
}

std::vector<Event> EventLog::open_spans() const {
  std::vector<Event> events;
  events.reserve(open_.size());
  for (const auto& [subject, event] : open_) events.push_back(event);
  return events;
}

std::vector<Event> EventLog::take() {
  std::vector<Event> events;
  events.reserve(waiting_.size());
  for (auto& [id, event] : waiting_) events.push_back(std::move(event));
  waiting_.clear();
  return events;
}

}  // namespace mbp::routing
