#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "base/time.h"
#include "modbus/failure.h"
#include "modbus/serial_settings.h"
#include "routing/rules/origin.h"
#include "scripting/status.h"

/// What the bridge tells about itself. These are copies, safe to hand to another thread.
namespace mbp::routing {

/// The upper bounds of the latency histogram's buckets. One more bucket takes the rest.
constexpr std::array<Duration, 14> latency_bounds{250us, 500us, 1ms,   2500us, 5ms, 10ms,   25ms,
                                                  50ms,  100ms, 250ms, 500ms,  1s,  2500ms, 5s};

struct Counters {
  std::uint64_t transactions = 0;
  std::uint64_t errors = 0;             ///< exceptions that the bridge made
  std::uint64_t device_exceptions = 0;  ///< exceptions that it passed on
  std::uint64_t shared_reads = 0;       ///< answered by another request's trip
  std::uint64_t cached_reads = 0;
  std::array<std::uint64_t, modbus::cause_count> errors_by_cause{};
  std::array<std::uint64_t, latency_bounds.size() + 1> latency_buckets{};  ///< not cumulative
  Duration latency_sum{};

  Counters& operator+=(const Counters& other);
};

/// One request and its end.
struct LogEntry {
  std::uint64_t sequence = 0;  ///< rises across all listening points
  std::string point;
  TimePoint arrival;
  Duration latency{};
  std::string source;       ///< "10.1.7.9:50122", "node 12", "serial port 1", "console"
  Endpoint client, server;  ///< zero unless it came over TCP
  std::uint16_t transaction_id = 0;
  modbus::UnitId unit = 0;
  std::string inbound_path;  ///< if it came from MB+
  std::string destination;   ///< "12.0.0.0.0", "10.1.7.70:502 unit 1"; empty without a route
  std::optional<std::size_t> ethernet_record, mbplus_record;  ///< counted from 1
  modbus::Pdu request, reply;
  std::optional<modbus::Failure> failure;
  bool shared = false;
  bool cached = false;
};

struct PointReport {
  std::string id;      ///< "ethernet-12", "mbplus-data-1", "mbplus-program-1", "serial-2", "console"
  std::string side;    ///< "ethernet", "mbplus", "serial", "console"
  std::string status;  ///< "normal", "pausing", "stopped"
  std::string state;   ///< "idle", "waiting_for_query", "waiting_for_path", "waiting_for_reply"
  std::size_t records = 0;
  Counters since_reset;
  Counters since_start;
  std::optional<TimePoint> reset_at;
  std::size_t log_entries = 0;
  std::optional<TimePoint> log_since;  ///< when its oldest entry arrived
  bool log_is_full = false;            ///< older entries have made room for newer ones
};

struct ClientReport {
  Endpoint peer, local;
  bool tls = false;
  std::string role;
  Duration connected_for{}, idle_for{};
  std::uint64_t requests = 0;
  std::size_t outstanding = 0;
  std::string listener;  ///< its name
  bool sends_rtu = false;
};

struct DestinationReport {
  std::string name;
  std::string carrier;  ///< "mbplus", "ethernet", "serial"
  std::string health;   ///< "unknown", "ok", "failing", "suspect"
  std::size_t queued = 0, in_flight = 0;
  std::uint64_t replies = 0, failures = 0;
  std::string last_failure;
  std::optional<Duration> since_last_reply;
  bool console_only = false;  ///< since its last reply, only the console has asked it
};

/// A main destination with its backup.
struct FailoverReport {
  std::string main, backup;
  bool is_on_backup = false;
  std::uint64_t switches = 0;  ///< to the backup
  std::string cause;           ///< of the latest of those
  Duration return_after{};
  std::optional<Duration> since_switch;  ///< in either direction
  std::optional<Duration> sound_for;     ///< the main destination, while the backup serves
};

/// How busy one way out is: MB+, a serial port or an Ethernet device.
struct LoadReport {
  std::string name;          ///< "MB+", "serial port 1", "10.1.7.70:502"
  std::string carrier;       ///< "mbplus", "ethernet", "serial"
  std::size_t capacity = 1;  ///< trips at once
  double busy = 0;           ///< 0 to 1, over the last 5 to 10 s. While requests wait, it counts as full
  Duration busy_total{};
  std::size_t queued = 0;
  std::uint64_t trips = 0;
  std::uint64_t lost = 0;      ///< requests that expired in the queue, or whose clients gave up on them there
  bool is_overloaded = false;  ///< it is nearly always busy, and has lost a request in the last 10 s
};

struct SessionReport {
  std::uint64_t id = 0;
  std::string holder;
  std::string destination;
  Duration held_for{}, idle_for{};
  Origin origin;  ///< `holder` and `destination` as values
  Target target;
};

struct DynamicRouteReport {
  std::string kind;  ///< "host", "socket"
  std::string owner;
  bus::Path path;
  Duration idle_for{};
};

struct PortReport {
  std::uint8_t port = 0;
  std::string device;
  std::string attached;
  modbus::LineStatus line;
  std::size_t queued = 0;
  std::optional<scripting::Status> script;
};

/// Why settings could not be put into force.
struct ApplyError {
  enum class Part { whole, listener, device_tls };

  Part part = Part::whole;
  std::size_t index = 0;  ///< in that part's list
  std::string message;
};

struct Totals {
  Counters counters;  ///< of all listening points, since the start
  std::size_t client_connections = 0, device_connections = 0;
  std::uint64_t connections_refused = 0;
  std::size_t queued_for_mbplus = 0, queued_for_ethernet = 0, queued_for_serial = 0;
  std::size_t busy_data_paths = 0, busy_program_paths = 0;
  std::size_t open_requests = 0;
  std::size_t suspect_destinations = 0;
  std::uint64_t merged_trips = 0, prefetch_trips = 0;
  std::size_t backups_serving = 0;
  std::uint64_t backup_switches = 0;
};

/// Which entries of a traffic log to read.
struct LogQuery {
  static constexpr std::size_t max_limit = 10000;

  std::uint64_t after = 0;            ///< a sequence number
  std::size_t limit = max_limit;      ///< the newest that many
  bool failures_only = false;         ///< the bridge's exceptions and the devices'
  std::uint64_t before = UINT64_MAX;  ///< a sequence number
};

}  // namespace mbp::routing
