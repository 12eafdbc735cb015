#include "journal/rows.h"

#include <algorithm>

namespace mbp::journal {

Figures& Figures::operator+=(const Figures& other) {
  last = std::max(last, other.last);
  measured += other.measured;
  requests += other.requests;
  errors += other.errors;
  exceptions += other.exceptions;
  writes += other.writes;
  latency_sum += other.latency_sum;
  std::ranges::transform(latency_buckets, other.latency_buckets, latency_buckets.begin(), std::plus{});
  busy += other.busy;
  return *this;
}

Duration Figures::latency_percentile(double share) const {
  std::int64_t below = 0;
  for (std::size_t bucket = 0; bucket < routing::latency_bounds.size(); ++bucket) {
    below += latency_buckets[bucket];
    if (static_cast<double>(below) >= share * static_cast<double>(requests)) return routing::latency_bounds[bucket];
  }
  return routing::latency_bounds.back();
}

}  // namespace mbp::journal
