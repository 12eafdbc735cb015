#pragma once

#include <unordered_map>

#include "routing/observers/journal/running_event.h"
#include "routing/observers/listening_points.h"

namespace mbp::routing {

/// Gathers failed requests into incidents, each with its first cause, its own count and its own clients.
///
/// An outage lasts from a destination's first missing answer to its next reply. Every other incident lasts for as long
/// as it keeps happening. The console's own requests can end an outage, but belong to no incident.
class Incidents {
 public:
  static constexpr std::size_t max_outages = 4096;
  static constexpr std::size_t max_others = 1024;
  /// So many in a row are an outage whatever their cause, and so many exceptions are no slip.
  static constexpr std::uint64_t telling_count = 3;
  /// For so long after an outage, single lost replies are gathered as `unanswered`, rather than each being an outage.
  static constexpr Duration unsteady_time = 10min;
  /// An incident is over when it has not happened for three of its usual intervals, within these bounds.
  static constexpr Duration shortest_quiet = 30s;
  static constexpr Duration longest_quiet = 15min;

  Incidents(EventLog& log, ListeningPoints& points) : log_{log}, points_{points} {}

  /// `target` is where it went, or would have gone.
  void on_finished(const Request& request, const Target& target, const modbus::Outcome& outcome, TimePoint now);

  bool has_outages() const { return !outages_.empty(); }
  /// Ends its outage if it has answered a probe, of which no observer learns.
  void review(const Destination& destination);
  /// Ends those that have stopped happening. To be called about once a second.
  void review(TimePoint now);
  /// Puts those that have changed into the log.
  void publish();
  void add_open(std::vector<Event>& events) const;

 private:
  struct Outage : RunningEvent {
    bool has_own_cause = false;  ///< one that tells of the destination, not of a client or a queue
    bool is_behind_gateway = false;
  };

  struct Other : RunningEvent {
    std::uint64_t only_target = 0;  ///< of an overload, while it has cost just one destination's requests
  };

  void on_failure(const Request& request, const Target& target, const modbus::Outcome& outcome, TimePoint now);
  void count_outage(const Request& request, const modbus::Outcome& outcome, TimePoint now);
  void count_overload(const Request& request, const modbus::Outcome& outcome, TimePoint now);
  /// Null if there is no room for another.
  Other* count_other(std::uint64_t key, std::string_view kind, const Request& request, const modbus::Outcome& outcome,
                     TimePoint now);
  void end_outage(std::uint64_t key, TimePoint time);
  Event first_of(std::string_view kind, const Request& request, const modbus::Outcome& outcome);

  EventLog& log_;
  ListeningPoints& points_;
  std::unordered_map<std::uint64_t, Outage> outages_;  ///< by target
  std::unordered_map<std::uint64_t, TimePoint> recoveries_;
  std::unordered_map<std::uint64_t, Other> others_;
};

}  // namespace mbp::routing
