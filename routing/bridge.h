#pragma once

#include <functional>
#include <memory>
#include <variant>

#include "io/runtime.h"
#include "mbplus/link/group/member_report.h"
#include "routing/pair_role.h"
#include "routing/reports.h"
#include "routing/rules/origin.h"
#include "routing/settings.h"

namespace mbp::routing {

class EventLog;
struct Event;
struct JournalBatch;
struct LiveUsageReport;

/// The whole data path: servers, tables, queues, link, ports and devices. It belongs to the runtime's thread.
class Bridge {
 public:
  using MakeLink = std::function<std::unique_ptr<link::Link>(io::Runtime&, const link::Settings&, link::Link::Host&)>;
  using Address = std::variant<Route, DeviceTarget>;
  using Done = std::function<void(const modbus::Outcome&)>;

  explicit Bridge(io::Runtime& runtime, MakeLink make_link = link::make_link);
  ~Bridge();

  /// Starts or changes the bridge. What the change does not touch carries on; after an error, everything does.
  Expected<void, ApplyError> apply(std::shared_ptr<const Settings> settings);
  /// Drops every connection, session and dynamic route, and reopens the link and the ports. Counters stay.
  void restart();
  /// A standby listens and answers 0A, but opens no link, line or device. Stepping down sends nothing more, and closes
  /// every client. It may come before the first `apply`.
  void set_role(PairRole role);
  /// Takes no new requests, and calls `done` once those that are open have been answered.
  void drain(std::function<void()> done);

  /// One request from the console. `done` is called once, perhaps at once, unless the bridge is destroyed first.
  void transact(const Address& address, const modbus::Pdu& request, Milliseconds timeout, Done done,
                const ConsoleUser& user = {});

  Totals totals() const;
  /// All links as one.
  link::Status link_status();
  std::vector<link::MemberReport> links();
  bool clear_link_statistics();
  std::vector<ClientReport> clients() const;
  std::vector<DestinationReport> destinations() const;
  /// Those that a request has met.
  std::vector<FailoverReport> failovers() const;
  /// MB+ only while there is a link.
  std::vector<LoadReport> loads() const;
  std::vector<PortReport> ports() const;
  std::vector<DynamicRouteReport> dynamic_routes() const;

  LiveUsageReport usage() const;

  /// Where to record an event for the journal.
  EventLog& events();
  /// From now on it watches links and lines, and ends incidents that have gone quiet.
  void feed_journal(bool with_writes);
  std::vector<Event> open_events();
  JournalBatch take_journal_batch();

  std::vector<SessionReport> sessions() const;
  bool release_session(std::uint64_t id);

  std::vector<PointReport> listening_points() const;
  /// Oldest first. Empty if there is no such point.
  std::optional<std::vector<LogEntry>> log(std::string_view point, const LogQuery& query = {}) const;
  /// The same, of all points.
  std::vector<LogEntry> merged_log(const LogQuery& query = {}) const;
  /// The last 50, oldest first, whatever `logging` says.
  std::vector<LogEntry> latest_failures() const;
  bool reset_counters(std::string_view point);
  bool clear_log(std::string_view point);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace mbp::routing
