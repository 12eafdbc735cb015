#pragma once

#include <span>

#include "config/journal_settings.h"
#include "journal/database.h"
#include "journal/rows.h"

/// Keeps the journal within its age and size. Whoever has most entries loses the oldest of them first, so a chatty
/// writer or a flapping device pushes out only its own. All of this runs inside a transaction.
namespace mbp::journal {

constexpr std::int64_t max_events = 100'000;

struct RemovedWrites {
  std::int64_t entries = 0;
  std::vector<std::int64_t> streams;  ///< that have none left, in ascending order
};

/// Each gets about a quarter of the size at most.
void trim_events_and_minutes(Database& database, const config::JournalSettings& settings, Time now);
RemovedWrites remove_old_writes(Database& database, Time before, std::int64_t at_most);
RemovedWrites remove_chattiest_writes(Database& database, std::int64_t wanted);

/// How many to take from each of `counts`, which are in descending order, so that the largest end up level.
std::vector<std::int64_t> shares_that_level(std::span<const std::int64_t> counts, std::int64_t wanted);

}  // namespace mbp::journal
