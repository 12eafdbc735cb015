#pragma once

#include <memory>
#include <unordered_map>

#include "routing/engine/destination.h"
#include "routing/engine/event_log.h"
#include "routing/engine/pipeline.h"

namespace mbp::routing {

/// A main destination with its backup, and which of the two serves. All records that name the same two share it.
struct Failover {
  const Target& serving() const { return is_on_backup ? backup : main; }

  Target main, backup;  ///< as routing names them
  bool is_on_backup = false;
  bool is_dropped = false;      ///< no record leads here any more, so it moves no request
  bool is_cache_stale = false;  ///< the other one may have taken writes since the serving one's replies were kept

  // From the requests that have come.
  struct Asker {
    Origin origin;  ///< without the client's port
    Address address;
    modbus::UnitId unit = 0;
    std::optional<std::size_t> mbplus_record;
  };
  static constexpr std::size_t max_askers = 32;
  std::vector<Asker> askers;  ///< the latest different ones, which show whether new records still lead here
  TimePoint last_asked;
  Duration return_after{};
  modbus::Pdu probe;
  Milliseconds probe_timeout{};

  // Of the main destination.
  std::optional<TimePoint> connecting_since, sound_since;
  Health::Tally tally;
  TimePoint next_probe;

  std::uint64_t switches = 0;  ///< to the backup
  TimePoint last_switch;
  std::string cause;  ///< of the latest switch to the backup
};

/// Decides when a backup serves: from the moment that its main destination is set aside or cannot be reached, until
/// that has answered every probe for a while. The dispatcher moves the requests.
class Failovers {
 public:
  static constexpr std::size_t max_failovers = 4096;
  static constexpr Duration tick = 500ms;
  static constexpr Duration probe_interval = 1s;
  /// A connection that takes longer than this to open counts as down.
  static constexpr Duration longest_connect = 2s;

  using Find = std::function<Expected<Destination*, modbus::Failure>(Target&)>;

  /// `on_switch` is called from a clean stack, after one or more have changed sides.
  Failovers(io::Scheduler& scheduler, EventLog& events, Find find, std::function<void()> on_switch);

  /// For a new request that is bound to its main destination. Null if its backup leads nowhere, or there are too many.
  std::shared_ptr<Failover> note_request(const Request& request, const Settings& settings);
  /// Switches to the backup if the main destination is out.
  void check(Failover& failover);
  /// The same, just after a request to it has failed.
  void check_after_failure(Failover& failover);

  /// Keeps those to which the new records lead as the old ones did.
  void set_settings(const Settings& settings);
  /// Forgets all, and so stops all probes.
  void clear(const std::string& why);

  std::vector<FailoverReport> report() const;
  std::size_t backups_serving() const;
  std::uint64_t switches() const { return switches_; }

 private:
  using Key = std::pair<Target, Target>;
  struct KeyHash {
    std::size_t operator()(const Key& key) const;
  };

  /// A target as the channels know it now.
  struct Sighting {
    Destination* destination = nullptr;
    std::optional<modbus::Failure> outage;
  };

  Sighting look_at(Target target) const;
  bool make_room();
  void on_tick();
  void watch_main(Failover& failover, TimePoint now);
  void consider_return(Failover& failover, TimePoint now);
  void switch_to_backup(Failover& failover, const modbus::Failure& cause);
  void leave_backup(Failover& failover, const std::string& why);
  void note_switch(Failover& failover);
  bool is_another_backup_serving(const Failover& failover) const;
  void drop(Failover& failover, const std::string& why);

  io::Scheduler& scheduler_;
  EventLog& events_;
  Find find_;
  std::unordered_map<Key, std::shared_ptr<Failover>, KeyHash> failovers_;
  std::uint64_t switches_ = 0;
  io::Timer tick_, switched_;
};

}  // namespace mbp::routing
