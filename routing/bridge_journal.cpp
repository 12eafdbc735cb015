#include "routing/bridge_parts.h"

// The part of `Bridge` that feeds the journal.
namespace mbp::routing {
namespace {

void mark_mbplus_as_simulated(std::vector<Event>& events) {
  for (Event& event : events)
    event.is_simulated = event.kind == "link" || std::holds_alternative<bus::Path>(event.target);
}

}  // namespace

EventLog& Bridge::events() {
  return parts_->dispatcher.events();
}

void Bridge::feed_journal(bool with_writes) {
  // When a stop gives up waiting, this is the last chance to record the writes that are still open.
  if (Dispatcher& dispatcher = parts_->dispatcher; !with_writes && dispatcher.is_draining()) {
    dispatcher.for_each_request(
        [&](const Request& request) { parts_->journal.writes.on_left_open(request, dispatcher.runtime().now()); });
  }
  parts_->journal.writes.set_enabled(with_writes);
  if (!parts_->event_review.is_set()) parts_->event_review.fire_soon();
}

void Bridge::Parts::review_events() {
  if (journal.incidents.has_outages()) {
    for_each_channel([&](const Channel& channel) {
      for (const auto& [key, destination] : channel.destinations()) journal.incidents.review(destination);
    });
  }
  journal.incidents.review(dispatcher.runtime().now());

  if (journal.programming.has_sessions()) {
    std::unordered_set<std::uint64_t> held;
    for_each_channel([&](const Channel& channel) {
      for (const Session& session : channel.sessions()) {
        held.insert(ProgrammingEvents::key_of_session(session.holder, session.destination.target));
      }
    });
    journal.programming.end_all_but(held);
  }
  journal.carriers.review(mbplus.links().reports(), ports.report());
  event_review.fire_after(1s);
}

std::vector<Event> Bridge::open_events() {
  JournalFeed& journal = parts_->journal;
  // That gives each its id.
  journal.incidents.publish();
  journal.programming.publish();
  std::vector<Event> open = events().open_spans();
  journal.incidents.add_open(open);
  journal.programming.add_open(open);
  if (!open.empty() && link_status().simulated) mark_mbplus_as_simulated(open);
  return open;
}

JournalBatch Bridge::take_journal_batch() {
  JournalFeed& journal = parts_->journal;
  journal.incidents.publish();
  journal.programming.publish();
  JournalBatch batch{.time = parts_->dispatcher.runtime().now(),
                     .events = events().take(),
                     .lost_events = events().take_lost(),
                     .writes = journal.writes.take(),
                     .loads = loads()};
  for (const auto& [key, point] : parts_->points.all()) batch.counters += point.since_start;
  if ((!batch.events.empty() || !batch.writes.writes.empty()) && link_status().simulated) {
    mark_mbplus_as_simulated(batch.events);
    batch.writes.is_mbplus_simulated = true;
  }
  return batch;
}

}  // namespace mbp::routing
