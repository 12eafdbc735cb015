#pragma once

#include <map>

#include "routing/engine/observer.h"
#include "routing/observers/traffic_log.h"

namespace mbp::routing {

/// Where requests enter: an Ethernet unit, an MB+ slave path, a serial master's port, the console.
struct ListeningPoint {
  std::string id;
  Entrance side = Entrance::console;
  std::uint8_t number = 0;  ///< the unit, slave path or port
  Counters since_start, since_reset;
  std::optional<TimePoint> reset_at;
  TrafficLog log;
};

/// Every listening point that has been used or has records. There are at most 256 + 17 + 255 + 1, and they outlive
/// changes of the configuration.
class ListeningPoints final : public Observer {
 public:
  /// Each log may have the least; beyond that they share a budget, first come first served.
  static constexpr std::size_t least_log_size = 16;
  static constexpr std::size_t max_log_size = 500;
  static constexpr std::size_t log_budget = 8000;
  static constexpr std::size_t max_failures = 50;

  ListeningPoint& ethernet(modbus::UnitId unit) { return point(Group::ethernet, unit); }
  /// `slave_path` is the path's second byte. All that are not 1 to 8 share one point.
  ListeningPoint& mbplus(bus::PathKind kind, std::uint8_t slave_path);
  ListeningPoint& serial(std::uint8_t port) { return point(Group::serial, port); }
  ListeningPoint& console() { return point(Group::console, 0); }

  ListeningPoint& point_of(const Request& request);

  void set_logging(Logging logging) { logging_ = logging; }
  void on_finished(const Request& request, const modbus::Outcome& outcome, TimePoint now) override;

  const auto& all() const { return points_; }
  ListeningPoint* find(std::string_view id);
  void clear_log(ListeningPoint& point);

  /// Of one point or of all, oldest first.
  std::vector<LogEntry> read_log(const ListeningPoint* only, const LogQuery& query) const;
  std::vector<LogEntry> latest_failures() const;

 private:
  enum class Group { ethernet, mbplus_data, mbplus_program, mbplus_other, serial, console };

  ListeningPoint& point(Group group, std::uint8_t number);

  std::map<std::pair<Group, std::uint8_t>, ListeningPoint> points_;
  TrafficLog failures_;
  Logging logging_ = Logging::errors;
  std::size_t logged_ = 0;
  std::uint64_t last_sequence_ = 0;
};

}  // namespace mbp::routing
