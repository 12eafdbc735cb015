#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "base/time.h"

namespace mbp::io {

class Timer;

/// A clock and the timers that wait on it. Setting or cancelling a timer costs no allocation and no system call.
class Scheduler {
 public:
  Scheduler() = default;
  Scheduler(const Scheduler&) = delete;
  Scheduler& operator=(const Scheduler&) = delete;
  virtual ~Scheduler() = default;

  virtual TimePoint now() const = 0;

  std::size_t timers_set() const { return at_once_.size() + later_.size(); }

 protected:
  /// When the first timer is due, or `never`.
  TimePoint next_deadline() const;
  /// Fires the first timer. Timers with one deadline fire in the order in which they were set.
  void fire_next();

 private:
  friend class Timer;

  using Heap = std::vector<Timer*>;

  Timer& next() const { return *(at_once_.empty() ? later_ : at_once_).front(); }
  Heap* heap_for(TimePoint deadline);
  void set(Timer& timer, TimePoint deadline);
  static void remove(Heap& heap, const Timer& timer);
  /// Moves `timer` from its `position_` to where it belongs.
  static void restore_order(Heap& heap, Timer& timer);

  /// Each request sets timers that fire at once. In one heap, they would have to pass all others on their way.
  Heap at_once_, later_;
  std::uint64_t next_sequence_ = 0;
};

/// Calls its action once, at the time last set. Destroying it cancels it; the action itself may do so, as its last
/// step.
class Timer {
 public:
  static constexpr TimePoint soon = TimePoint::min();
  static constexpr TimePoint after_batch = soon + Duration{1};

  Timer(Scheduler& scheduler, std::function<void()> action) : scheduler_{scheduler}, action_{std::move(action)} {}
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;
  ~Timer() { cancel(); }

  /// `never` cancels it.
  void fire_at(TimePoint deadline) {
    if (is_set() || deadline != never) scheduler_.set(*this, deadline);
  }
  void fire_after(Duration delay) { fire_at(scheduler_.now() + delay); }
  /// Right after the current event, from a clean stack.
  void fire_soon() { fire_at(soon); }
  /// After all events that are ready now, but before what they wrote is sent.
  void fire_after_batch() { fire_at(after_batch); }
  void cancel() { fire_at(never); }

  bool is_set() const { return deadline_ != never; }
  TimePoint deadline() const { return deadline_; }

 private:
  friend class Scheduler;

  bool precedes(const Timer& other) const {
    return deadline_ != other.deadline_ ? deadline_ < other.deadline_ : sequence_ < other.sequence_;
  }

  Scheduler& scheduler_;
  std::function<void()> action_;
  TimePoint deadline_ = never;
  std::uint64_t sequence_ = 0;
  std::size_t position_ = 0;
};

}  // namespace mbp::io
