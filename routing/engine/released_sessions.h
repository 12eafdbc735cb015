#pragma once

#include <algorithm>
#include <vector>

#include "io/scheduler.h"
#include "routing/rules/origin.h"

namespace mbp::routing {

/// The sessions that the admin has taken from one requester. Programming software polls, so without this its next
/// request would open the session again. Each is remembered for as long as the session itself would have lasted.
class ReleasedSessions {
 public:
  void add(const Target& target, Duration idle_limit, TimePoint now) {
    std::erase_if(released_, [now](const Released& one) { return one.has_ended(now); });
    released_.push_back({target, idle_limit, now});
  }

  /// Notes a programming request, and says whether it is to be refused.
  bool note_request(const Target& target, TimePoint now) {
    const auto found = std::ranges::find_if(
        released_, [&](const Released& one) { return one.target == target && !one.has_ended(now); });
    if (found != released_.end()) found->last_asked = now;
    return found != released_.end();
  }

  /// It reads the clock only if there has been one.
  bool has_any(io::Scheduler& clock) const {
    return std::ranges::any_of(released_, [&](const Released& one) { return !one.has_ended(clock.now()); });
  }

 private:
  struct Released {
    bool has_ended(TimePoint now) const { return now >= last_asked + idle_limit; }

    Target target;
    Duration idle_limit{};
    TimePoint last_asked;
  };

  std::vector<Released> released_;
};

}  // namespace mbp::routing
