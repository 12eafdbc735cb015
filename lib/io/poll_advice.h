#pragma once

#include <algorithm>

#include "base/time.h"

namespace mbp::io {

/// Decides whether the event loop looks out for its next event a moment longer, instead of going to sleep.
///
/// Falling asleep and waking costs more than a whole request does. Polling avoids that, but pays only while one peer
/// after the other answers at once. Each time that it does not pay, the loop sleeps through twice as many waits.
class PollAdvice {
 public:
  static constexpr Duration longest_poll = 50us;
  static constexpr unsigned most_waits_skipped = 255;
  static constexpr unsigned lone_events_after_busy = 64;

  void note_batch(int events) {
    if (events > 1) {
      busy_for_ = lone_events_after_busy;
    } else if (busy_for_ > 0) {
      --busy_for_;
    }
  }
  /// Whether events have lately come together. Then several peers are at work, and polling would keep a processor from
  /// those on this host.
  bool is_busy() const { return busy_for_ > 0; }

  /// Ask once for each wait.
  bool should_poll() {
    if (is_busy()) return false;
    if (to_skip_ == 0) return true;
    --to_skip_;
    return false;
  }

  void note(bool saved_a_sleep) {
    penalty_ = saved_a_sleep ? penalty_ / 2 : std::min(2 * penalty_ + 1, most_waits_skipped);
    to_skip_ = saved_a_sleep ? 0 : penalty_;
  }

 private:
  unsigned penalty_ = 0;
  unsigned to_skip_ = 0;
  unsigned busy_for_ = 0;
};

}  // namespace mbp::io
