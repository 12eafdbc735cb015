#include "journal/minute_meter.h"

#include <algorithm>

namespace mbp::journal {

std::optional<TimePoint> MinuteMeter::measure(const routing::JournalBatch& batch, const Epoch& epoch) {
  const routing::Counters& total = batch.counters;
  const routing::Counters before = std::exchange(previous_, total);
  const TimePoint from = std::exchange(previous_time_, batch.time).value_or(epoch.started);
  const Time now = epoch.date_of(batch.time);
  if (const Time minute = std::chrono::floor<std::chrono::minutes>(now); std::exchange(minute_, minute) != minute) {
    busy_in_minute_.clear();
    most_busy_ = {};
  }

  const auto growth = [](std::uint64_t after, std::uint64_t earlier) {
    return static_cast<std::int64_t>(after - earlier);
  };
  Figures figures{.time = minute_,
                  .last = now,
                  .measured = std::chrono::round<Microseconds>(batch.time - from),
                  .requests = growth(total.transactions, before.transactions),
                  .errors = growth(total.errors, before.errors),
                  .exceptions = growth(total.device_exceptions, before.device_exceptions),
                  .writes = static_cast<std::int64_t>(batch.writes.writes.size() + batch.writes.lost),
                  .latency_sum = std::chrono::round<Microseconds>(total.latency_sum - before.latency_sum)};
  std::ranges::transform(total.latency_buckets, before.latency_buckets, figures.latency_buckets.begin(), growth);
  add_loads(batch.loads, figures);
  if (batch.time - from > longest_span) {
    busy_in_minute_.clear();
    most_busy_ = {};
    return from;
  }

  if (unsaved_.empty() || unsaved_.back().time != minute_) unsaved_.push_back({.time = minute_});
  unsaved_.back() += figures;
  if (!figures.busiest.empty()) unsaved_.back().busiest = figures.busiest;
  return std::nullopt;
}

void MinuteMeter::add_loads(const std::vector<routing::LoadReport>& loads, Figures& figures) {
  auto before = std::exchange(previous_busy_, {});
  for (const routing::LoadReport& load : loads) {
    previous_busy_[load.name] = load.busy_total;
    // A port or device that was replaced counts from zero again.
    const Duration earlier = before[load.name] <= load.busy_total ? before[load.name] : Duration{};
    const Duration busy = busy_in_minute_[load.name] += load.busy_total - earlier;
    if (busy <= most_busy_) continue;
    figures.busy += std::chrono::round<Microseconds>(busy - std::exchange(most_busy_, busy));
    figures.busiest = load.name;
  }
}

bool MinuteMeter::is_worth_a_commit() const {
  return unsaved_.size() > 1 || (!unsaved_.empty() && unsaved_.front().requests > 0);
}

}  // namespace mbp::journal
