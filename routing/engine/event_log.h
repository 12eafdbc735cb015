#pragma once

#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "io/scheduler.h"
#include "routing/rules/origin.h"

namespace mbp::routing {

/// Something that happened, or still goes on. These are plain values: the journal's thread puts them into words.
struct Event {
  static constexpr std::size_t max_clients = 16;

  enum class Ending {
    none,       ///< it is open, or took no time
    recovered,  ///< what had failed works again
    quiet,      ///< it has stopped happening, and nothing tells why
    stopped,    ///< the bridge stopped
  };

  /// The request that began an incident.
  struct FirstRequest {
    std::string point;
    modbus::UnitId unit = 0;
    std::optional<bus::Path> inbound_path;
    std::optional<std::size_t> ethernet_record, mbplus_record;  ///< from 0
    bool maybe_sent = false;
  };

  std::uint64_t id = 0;
  std::string kind;
  TimePoint start, last;
  std::optional<TimePoint> end;
  Ending ending = Ending::none;

  std::string destination;  ///< if empty, `target` names it
  Target target;
  std::string cause;  ///< if empty, `failure` or else `exception` is the cause
  std::optional<modbus::Failure> failure;
  std::uint8_t exception = 0;  ///< that the destination answered with

  std::uint64_t requests = 0;
  std::uint64_t count = 1;
  std::vector<Origin> clients;
  bool has_more_clients = false;
  std::optional<FirstRequest> first_request;
  bool is_simulated = false;  ///< it concerns an MB+ network that is
};

/// Keeps events until the journal takes them. It belongs to the data path's thread.
/// A new kind also goes into `journal::event_kinds`, and docs/history.md.
class EventLog {
 public:
  static constexpr std::size_t max_waiting = 8192;
  static constexpr std::size_t max_subjects = 1024;
  static constexpr std::size_t max_text = 500;
  static constexpr Duration repeat_window = 60s;

  explicit EventLog(const io::Scheduler& clock) : clock_{clock} {}

  /// An instant. One that repeats the last of its kind and destination only adds to that one's count.
  void note(std::string_view kind, std::string_view destination, std::string_view cause);
  /// A span, which is known by its kind and destination. While it is open, another `begin` does nothing.
  void begin(std::string_view kind, std::string_view destination, std::string_view cause);
  /// Does nothing unless such a span is open.
  void end(std::string_view kind, std::string_view destination, Event::Ending ending = Event::Ending::recovered);

  /// For a caller that keeps its own events: adds one and gives it an id, or replaces the one with its id.
  void put(Event& event);
  /// Counts an event for which its keeper had no room.
  void count_lost() { ++lost_; }

  std::vector<Event> open_spans() const;
  /// All that are new or have changed since the last call, oldest first.
  std::vector<Event> take();
  std::uint64_t take_lost() { return std::exchange(lost_, 0); }

 private:
  using Subject = std::pair<std::string, std::string>;

  static Subject subject_of(std::string_view kind, std::string_view destination);
  Event make(const Subject& subject, std::string_view cause) const;

  const io::Scheduler& clock_;
  std::map<Subject, Event> open_, latest_notes_;
  std::map<std::uint64_t, Event> waiting_;
  std::uint64_t last_id_ = 0;
  std::uint64_t lost_ = 0;
};

}  // namespace mbp::routing
