#pragma once

#include "routing/engine/event_log.h"

namespace mbp::routing {

/// An event that requests keep adding to. Counting is cheap, since the log gets a copy only now and then.
struct RunningEvent {
  void count(const Origin& client, TimePoint now);
  /// Takes over the requests and clients of `other`.
  void absorb(const Event& other);
  /// Puts it into the log, if it is shown and has changed.
  void publish(EventLog& log);
  void end(EventLog& log, TimePoint time, Event::Ending ending);

  Event event;
  bool is_shown = false;  ///< it is certain enough to be told
  bool has_changed = false;

 private:
  void add_client(const Origin& client);
};

}  // namespace mbp::routing
