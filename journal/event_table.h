#pragma once

#include "journal/database.h"
#include "journal/query.h"

namespace mbp::journal {

/// Adds it, or replaces the one with its id.
void put_event(Database& database, const EventRow& event);
/// Ends those that were open when the journal was last written, at `time`.
void end_open_events(Database& database, Time time);

std::vector<EventRow> find_events(Database& database, const EventQuery& query);
/// The same among `open`, which are not stored.
std::vector<EventRow> find_events(std::vector<EventRow> open, const EventQuery& query);

}  // namespace mbp::journal
