#include "journal/trimming.h"

#include <algorithm>

namespace mbp::journal {
namespace {

/// Of so many of the largest at a time.
constexpr std::int64_t groups_to_level = 256;

struct Groups {
  std::vector<std::pair<std::string, std::string>> names;
  std::vector<std::int64_t> counts;
};

Groups largest_groups(Database& database, std::string_view sql) {
  Groups groups;
  for (Rows rows = database.query(sql, groups_to_level); rows.next();) {
    groups.names.emplace_back(rows.text(0), rows.text(1));
    groups.counts.push_back(rows.integer(2));
  }
  return groups;
}

/// Brings the streams up to date with what each has lost.
RemovedWrites settle_streams(Database& database, const std::map<std::int64_t, std::int64_t>& losses) {
  RemovedWrites removed;
  for (const auto& [stream, entries] : losses) {
    removed.entries += entries;
    database.change("UPDATE streams SET entries = entries - ? WHERE id = ?", entries, stream);
    if (database.change("DELETE FROM streams WHERE id = ?1 AND NOT EXISTS (SELECT 1 FROM writes WHERE stream = ?1)",
                        stream) > 0) {
      removed.streams.push_back(stream);
    }
  }
  return removed;
}

}  // namespace

std::vector<std::int64_t> shares_that_level(std::span<const std::int64_t> counts, std::int64_t wanted) {
  // Find how many of the largest must give, and what they keep together.
  std::int64_t givers = 0;
  std::int64_t kept = -wanted;
  for (const std::int64_t count : counts) {
    if (givers > 0 && kept >= count * givers) break;
    kept += count;
    ++givers;
  }
  kept = std::max<std::int64_t>(kept, 0);
  std::vector<std::int64_t> shares(counts.size());
  for (std::int64_t i = 0; i < givers; ++i) {
    const bool keeps_one_more = givers - i <= kept % givers;
    shares[i] = counts[i] - kept / givers - (keeps_one_more ? 1 : 0);
  }
  return shares;
}

void trim_events_and_minutes(Database& database, const config::JournalSettings& settings, Time now) {
  constexpr std::int64_t bytes_per_minute = 100;
  constexpr std::int64_t bytes_per_event = 300;
  const std::int64_t quarter = std::int64_t{settings.max_size_mb} * 1'000'000 / 4;
  const Time oldest = now - std::chrono::days{settings.keep_days};
  const Time oldest_minute = std::max<Time>(oldest, now - std::chrono::minutes{quarter / bytes_per_minute});
  database.change("DELETE FROM minutes WHERE time < ?", stamp_of(oldest_minute));
  database.change(R"(DELETE FROM events WHERE start < ?1 AND "end" < ?1)", stamp_of(oldest));

  const std::int64_t most = std::min(max_events, quarter / bytes_per_event);
  const std::int64_t stored = database.number("SELECT count(*) FROM events").value_or(0);
  if (stored <= most) return;
  const Groups groups =
      largest_groups(database, R"(SELECT kind, destination, count(*) FROM events WHERE "end" IS NOT NULL
                   GROUP BY kind, destination ORDER BY 3 DESC, min(start) LIMIT ?)");
  const auto shares = shares_that_level(groups.counts, stored - most + most / 100);
  for (std::size_t i = 0; i < shares.size(); ++i) {
    if (shares[i] == 0) continue;
    database.change(R"(DELETE FROM events WHERE id IN (SELECT id FROM events
                       WHERE kind = ? AND destination = ? AND "end" IS NOT NULL ORDER BY start LIMIT ?))",
                    groups.names[i].first, groups.names[i].second, shares[i]);
  }
}

RemovedWrites remove_old_writes(Database& database, Time before, std::int64_t at_most) {
  std::map<std::int64_t, std::int64_t> losses;
  for (Rows rows = database.query("DELETE FROM writes WHERE time IN (SELECT time FROM writes WHERE time < ?1 "
                                  "AND coalesce(last, time) < ?1 ORDER BY time LIMIT ?2) RETURNING stream",
                                  stamp_of(before), at_most);
       rows.next();) {
    ++losses[rows.integer(0)];
  }
  return settle_streams(database, losses);
}

RemovedWrites remove_chattiest_writes(Database& database, std::int64_t wanted) {
  // First among clients and their destinations, or one who writes all over the place would pass for many rare writers.
  const Groups groups = largest_groups(
      database, "SELECT client, destination, sum(entries) FROM streams GROUP BY 1, 2 ORDER BY 3 DESC, min(id) LIMIT ?");
  const auto group_shares = shares_that_level(groups.counts, wanted);
  std::map<std::int64_t, std::int64_t> losses;
  for (std::size_t group = 0; group < group_shares.size(); ++group) {
    if (group_shares[group] == 0) continue;
    std::vector<std::int64_t> streams;
    std::vector<std::int64_t> counts;
    for (Rows rows = database.query(
             "SELECT id, entries FROM streams WHERE client = ? AND destination = ? ORDER BY entries DESC, id LIMIT ?",
             groups.names[group].first, groups.names[group].second, group_shares[group]);
         rows.next();) {
      streams.push_back(rows.integer(0));
      counts.push_back(rows.integer(1));
    }
    const auto shares = shares_that_level(counts, group_shares[group]);
    for (std::size_t i = 0; i < shares.size(); ++i) {
      if (shares[i] == 0) continue;
      losses[streams[i]] = database.change(
          "DELETE FROM writes WHERE time IN (SELECT time FROM writes WHERE stream = ? ORDER BY time LIMIT ?)",
          streams[i], shares[i]);
    }
  }
  return settle_streams(database, losses);
}

}  // namespace mbp::journal
