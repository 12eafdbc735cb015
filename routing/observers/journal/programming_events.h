#pragma once

#include <unordered_map>
#include <unordered_set>

#include "routing/engine/pipeline.h"
#include "routing/observers/journal/running_event.h"

namespace mbp::routing {

/// Makes an event of each programming session that a destination has granted, from its first request to its last.
class ProgrammingEvents {
 public:
  static constexpr std::size_t max_sessions = 1024;

  explicit ProgrammingEvents(EventLog& log) : log_{log} {}

  static std::uint64_t key_of_session(const Origin& holder, const Target& target);

  void on_finished(const Request& request, const modbus::Outcome& outcome, TimePoint now);

  bool has_sessions() const { return !sessions_.empty(); }
  void end_all_but(const std::unordered_set<std::uint64_t>& held);
  void publish();
  void add_open(std::vector<Event>& events) const;

 private:
  EventLog& log_;
  std::unordered_map<std::uint64_t, RunningEvent> sessions_;
};

}  // namespace mbp::routing
