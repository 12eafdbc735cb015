#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "routing/reports.h"

/// What the journal stores, and a search finds.
namespace mbp::journal {

using Microseconds = std::chrono::microseconds;
using Time = std::chrono::sys_time<Microseconds>;

constexpr std::int64_t stamp_of(Time time) {
  return time.time_since_epoch().count();
}

constexpr Time time_at(std::int64_t stamp) {
  return Time{Microseconds{stamp}};
}

struct EventRow {
  /// The request that began an incident.
  struct Request {
    std::string point;
    std::int64_t unit = 0;
    std::string inbound_path;
    std::optional<std::int64_t> ethernet_record, mbplus_record;  ///< counted from 1
    bool maybe_sent = false;
  };

  std::int64_t id = 0;
  std::string kind;
  Time start, last;
  std::optional<Time> end;
  std::string ending;
  std::string destination;
  std::string cause;
  std::string code;  ///< the cause's name
  std::int64_t exception = 0, mstr_code = 0;
  std::int64_t requests = 0, count = 1;
  std::vector<std::string> clients;
  bool has_more_clients = false;
  std::optional<bool> was_clean;  ///< of a start: the stop before it
  std::optional<Request> request;
  bool is_simulated = false;
};

struct WriteRow {
  Time time, last;  ///< no two have the same `time`
  std::int64_t count = 1;
  std::string client, role, destination;
  Bytes request;
  std::string outcome;
  std::string code;  ///< the name of the cause, if the bridge has no reply
  std::int64_t exception = 0;
  bool is_simulated = false;
  std::int64_t shift = 0;  ///< of the device's address from that in `request`
};

/// Of one minute, a part of one, or several.
struct Figures {
  Time time;
  Time last;  ///< up to when they are known
  Microseconds measured{};
  std::int64_t requests = 0, errors = 0, exceptions = 0, writes = 0;
  Microseconds latency_sum{};
  std::array<std::int64_t, routing::latency_bounds.size() + 1> latency_buckets{};
  Microseconds busy{};  ///< of the busiest way out in each minute
  std::string busiest;

  /// Keeps `time` and `busiest`.
  Figures& operator+=(const Figures& other);
  /// The bound of the bucket that has this share of all requests in it or below. The highest, for those beyond it.
  Duration latency_percentile(double share) const;
};

}  // namespace mbp::journal
