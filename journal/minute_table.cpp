#include "journal/minute_table.h"

#include <fmt/format.h>

#include "base/text.h"

namespace mbp::journal {
namespace {

Figures read_figures(const Rows& row) {
  Figures figures{.time = time_at(row.integer(0)),
                  .last = time_at(row.integer(1)),
                  .measured = Microseconds{row.integer(2)},
                  .requests = row.integer(3),
                  .errors = row.integer(4),
                  .exceptions = row.integer(5),
                  .writes = row.integer(6),
                  .latency_sum = Microseconds{row.integer(7)},
                  .busy = Microseconds{row.integer(9)},
                  .busiest = row.text(10)};
  const std::string text = row.text(8);
  const auto buckets = split(text, ' ');
  for (std::size_t i = 0; i < std::min(buckets.size(), figures.latency_buckets.size()); ++i) {
    figures.latency_buckets[i] = parse_decimal(buckets[i], UINT32_MAX).value_or(0);
  }
  return figures;
}

}  // namespace

void add_figures(Database& database, Figures figures) {
  if (Rows earlier = database.query("SELECT * FROM minutes WHERE time = ?", stamp_of(figures.time)); earlier.next()) {
    const Figures stored = read_figures(earlier);
    figures += stored;
    if (figures.busiest.empty()) figures.busiest = stored.busiest;
  }
  database.change("REPLACE INTO minutes VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", stamp_of(figures.time),
                  stamp_of(figures.last), figures.measured.count(), figures.requests, figures.errors,
                  figures.exceptions, figures.writes, figures.latency_sum.count(),
                  fmt::format("{}", fmt::join(figures.latency_buckets, " ")), figures.busy.count(), figures.busiest);
}

std::optional<Time> last_figures(Database& database) {
  const auto stamp = database.number("SELECT last FROM minutes ORDER BY time DESC LIMIT 1");
  return stamp ? std::optional{time_at(*stamp)} : std::nullopt;
}

std::vector<Figures> find_figures(Database& database, const FiguresQuery& query) {
  const auto start_of_step = [&](Time time) -> Time { return time - time.time_since_epoch() % query.step; };
  // Only whole steps, so that a row means the same in every search.
  const Time before = std::min<Time>(start_of_step(query.until) + query.step, query.cursor.time);
  Rows rows = database.query("SELECT * FROM minutes WHERE time >= ? AND time < ? ORDER BY time DESC",
                             stamp_of(start_of_step(query.since)), stamp_of(before));
  std::vector<Figures> found;
  Microseconds most_busy{};
  while (rows.next()) {
    const Figures minute = read_figures(rows);
    if (const Time start = start_of_step(minute.time); found.empty() || found.back().time != start) {
      if (found.size() == query.limit) break;
      found.push_back({.time = start});
      most_busy = {};
    }
    found.back() += minute;
    if (minute.busy > most_busy) found.back().busiest = minute.busiest;
    most_busy = std::max(most_busy, minute.busy);
  }
  return found;
}

}  // namespace mbp::journal
