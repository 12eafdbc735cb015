#pragma once

#include <map>

#include "journal/wording.h"

namespace mbp::journal {

/// Makes figures by the minute of the data path's running totals.
class MinuteMeter {
 public:
  /// What happened in a longer span cannot be put down to a minute.
  static constexpr Duration longest_span = 60s;

  /// Takes in what has happened since the last batch. If that was too long ago, it returns when that was instead.
  std::optional<TimePoint> measure(const routing::JournalBatch& batch, const Epoch& epoch);

  /// Whether it has requests, or the end of a minute. An idle bridge writes once a minute.
  bool is_worth_a_commit() const;
  /// What to add to the stored minutes.
  std::vector<Figures> take() { return std::exchange(unsaved_, {}); }

 private:
  void add_loads(const std::vector<routing::LoadReport>& loads, Figures& figures);

  std::optional<TimePoint> previous_time_;
  routing::Counters previous_;
  std::map<std::string, Duration> previous_busy_;

  Time minute_;
  std::map<std::string, Duration> busy_in_minute_;
  Duration most_busy_{};
  std::vector<Figures> unsaved_;
};

}  // namespace mbp::journal
