#pragma once

#include <chrono>
#include <string>

#include "base/expected.h"
#include "base/time.h"

namespace mbp::web {

using WallTime = std::chrono::system_clock::time_point;

/// The real time. Tests override it.
class Clock {
 public:
  virtual ~Clock() = default;

  virtual TimePoint now() const;
  virtual WallTime wall() const;
  virtual void sleep(Duration time);
};

/// Turns the data path's monotonic times into dates, all by the same offset.
class Calendar {
 public:
  explicit Calendar(const Clock& clock) : now_{clock.now()}, wall_{clock.wall()} {}

  WallTime date_of(TimePoint time) const { return wall_ + (time - now_); }

 private:
  TimePoint now_;
  WallTime wall_;
};

/// "2026-03-01T14:05:09.250Z".
std::string iso_time(WallTime time);
/// The same, or with an offset: "2026-03-01T15:05+01:00". Seconds and their fraction may be left out.
Expected<WallTime> parse_iso_time(std::string_view text);

}  // namespace mbp::web
