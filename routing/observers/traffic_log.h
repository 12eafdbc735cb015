#pragma once

#include <vector>

#include "routing/engine/pipeline.h"
#include "routing/reports.h"

namespace mbp::routing {

struct ListeningPoint;

inline bool went_wrong(const modbus::Outcome& outcome) {
  return !outcome || outcome->is_exception();
}

/// A request and its end, as cheap to keep as can be. It is put into words only when someone reads it.
struct Trace {
  void fill(const ListeningPoint& entered_at, const Request& request, const modbus::Outcome& outcome, TimePoint now,
            std::uint64_t number);
  LogEntry to_entry() const;

  std::uint64_t sequence = 0;
  const ListeningPoint* point = nullptr;
  TimePoint arrival, end;
  Origin origin;
  Ticket ticket;
  std::optional<bus::Path> inbound_path;
  Target target;
  std::optional<std::size_t> ethernet_record, mbplus_record;
  modbus::Pdu request;
  modbus::Outcome outcome;
  bool shared = false;
  bool cached = false;
};

/// The latest traces. It grows on demand, then overwrites its oldest.
class TrafficLog {
 public:
  /// The trace to fill next.
  Trace& next(bool may_grow) {
    if (may_grow && oldest_ == 0) return traces_.emplace_back();
    is_full_ = true;
    return traces_[std::exchange(oldest_, (oldest_ + 1) % traces_.size())];
  }

  /// Adds those that `query` asks for to `found`, whatever its limit.
  void collect(const LogQuery& query, std::vector<const Trace*>& found) const {
    for (const Trace& trace : traces_) {
      if (trace.sequence <= query.after || trace.sequence >= query.before) continue;
      if (!query.failures_only || went_wrong(trace.outcome)) found.push_back(&trace);
    }
  }

  std::size_t size() const { return traces_.size(); }
  bool is_full() const { return is_full_; }
  std::optional<TimePoint> oldest_arrival() const {
    return traces_.empty() ? std::nullopt : std::optional{traces_[oldest_].arrival};
  }

 private:
  std::vector<Trace> traces_;
  std::size_t oldest_ = 0;
  bool is_full_ = false;
};

}  // namespace mbp::routing
