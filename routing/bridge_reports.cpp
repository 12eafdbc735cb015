#include <algorithm>

#include "routing/bridge_parts.h"

// The part of `Bridge` that tells about itself.
namespace mbp::routing {
namespace {

std::size_t records_at(const ListeningPoint& point, const Settings& settings) {
  if (point.side == Entrance::ethernet) return settings.ethernet_table.records_for_unit(point.number);
  if (point.side == Entrance::mbplus) return settings.mbplus_table.records_for_slave_path(point.number);
  const PortSettings* port = point.side == Entrance::serial ? find_port(settings, point.number) : nullptr;
  return port != nullptr ? port->map.size() : 0;
}

/// Points come into being with their first request; those that the settings provide for are shown before it.
ListeningPoints& configured_points(ListeningPoints& points, const Settings& settings) {
  for (unsigned unit = 0; unit <= 255; ++unit) {
    if (settings.ethernet_table.records_for_unit(low_byte(unit)) > 0) points.ethernet(low_byte(unit));
  }
  if (settings.local_unit) points.ethernet(settings.local_unit->unit);
  for (std::uint8_t path = 1; settings.own_node() && path <= bus::paths_per_kind; ++path) {
    points.mbplus(bus::PathKind::data, path);
    points.mbplus(bus::PathKind::program, path);
  }
  for (const PortSettings& port : settings.serial) {
    if (port.has_master() || port.script) points.serial(port.port);
  }
  return points;
}

/// Its failures are then a thing of the past, though nobody has asked it since.
bool is_back_in_the_ring(const Destination& destination, const Transport& transport) {
  return destination.probing.has_left_the_ring && transport.is_in_ring(destination.target).value_or(false);
}

bool is_only_tried_by_console(const Destination& destination) {
  const auto& by_plant = destination.last_used_by_plant;
  return !by_plant || (*by_plant < destination.last_used && by_plant <= destination.health.last_reply());
}

DestinationReport report_on(const Destination& destination, const Transport& transport, TimePoint now) {
  DestinationReport report{.name = to_string(destination.target),
                           .carrier = std::string{transport.kind()},
                           .queued = destination.queued,
                           .in_flight = destination.trips};
  destination.health.fill(report, now);
  if (transport.is_set_aside()) report.health = "suspect";
  if (is_back_in_the_ring(destination, transport)) report.health = "unknown";
  report.console_only = is_only_tried_by_console(destination);
  return report;
}

}  // namespace

Totals Bridge::totals() const {
  Totals totals;
  for (const auto& [key, point] : parts_->points.all()) totals.counters += point.since_start;
  totals.client_connections = parts_->ethernet.connections();
  totals.connections_refused = parts_->ethernet.connections_refused();
  totals.open_requests = parts_->dispatcher.open_requests();
  totals.merged_trips = parts_->dispatcher.channel_context().merged_trips;
  totals.prefetch_trips = parts_->dispatcher.channel_context().prefetch_trips;
  totals.backups_serving = parts_->dispatcher.failovers().backups_serving();
  totals.backup_switches = parts_->dispatcher.failovers().switches();

  const link::LinkGroup& mbplus = parts_->mbplus.links();
  totals.queued_for_mbplus = parts_->mbplus.channel().queued();
  totals.busy_data_paths = mbplus.busy_paths(bus::PathKind::data);
  totals.busy_program_paths = mbplus.busy_paths(bus::PathKind::program);
  parts_->ports.for_each_channel([&](const Channel& port) { totals.queued_for_serial += port.queued(); });
  parts_->devices.for_each_channel([&](const Channel& device) { totals.queued_for_ethernet += device.queued(); });
  totals.device_connections = parts_->devices.open_connections();
  parts_->for_each_channel([&](const Channel& channel) {
    totals.suspect_destinations += std::ranges::count_if(channel.destinations(), [&](const auto& entry) {
      const Destination& destination = entry.second;
      return (destination.health.is_set_aside() || channel.transport().is_set_aside()) &&
             !is_only_tried_by_console(destination) && !is_back_in_the_ring(destination, channel.transport());
    });
  });
  return totals;
}

link::Status Bridge::link_status() {
  return parts_->mbplus.links().status();
}

std::vector<link::MemberReport> Bridge::links() {
  auto reports = parts_->mbplus.links().reports();
  if (parts_->dispatcher.is_standby()) reports.front().status.detail = "a standby opens no link";
  return reports;
}

std::vector<ClientReport> Bridge::clients() const {
  return parts_->ethernet.report();
}

std::vector<PortReport> Bridge::ports() const {
  return parts_->ports.report();
}

std::vector<DynamicRouteReport> Bridge::dynamic_routes() const {
  return parts_->dispatcher.dynamic_routes().report(parts_->dispatcher.runtime().now());
}

std::vector<DestinationReport> Bridge::destinations() const {
  const TimePoint now = parts_->dispatcher.runtime().now();
  std::vector<DestinationReport> reports;
  parts_->for_each_channel([&](const Channel& channel) {
    for (const auto& [key, destination] : channel.destinations()) {
      reports.push_back(report_on(destination, channel.transport(), now));
    }
  });
  return reports;
}

std::vector<FailoverReport> Bridge::failovers() const {
  return parts_->dispatcher.failovers().report();
}

std::vector<LoadReport> Bridge::loads() const {
  const bool has_link = parts_->dispatcher.settings().own_node().has_value();
  std::vector<LoadReport> reports;
  parts_->for_each_channel([&](const Channel& channel) {
    if (has_link || &channel != &parts_->mbplus.channel()) reports.push_back(channel.load());
  });
  return reports;
}

LiveUsageReport Bridge::usage() const {
  return parts_->usage.report(parts_->dispatcher.settings(), parts_->dispatcher.runtime().now());
}

std::vector<SessionReport> Bridge::sessions() const {
  const TimePoint now = parts_->dispatcher.runtime().now();
  std::vector<SessionReport> reports;
  parts_->for_each_channel([&](Channel& channel) {
    for (const Session& session : channel.sessions()) {
      reports.push_back({session.id, session.holder.to_string(), to_string(session.destination.target),
                         now - session.opened, session.is_in_use ? Duration{} : now - session.last_used, session.holder,
                         session.destination.target});
    }
  });
  return reports;
}

std::vector<PointReport> Bridge::listening_points() const {
  Dispatcher& dispatcher = parts_->dispatcher;
  std::map<const ListeningPoint*, bool> awaits_reply;  // for each point that has a request open
  dispatcher.for_each_request([&](const Request& request) {
    awaits_reply[&parts_->points.point_of(request)] |= request.stage == Request::Stage::sent;
  });

  std::vector<PointReport> reports;
  for (const auto& [key, point] : configured_points(parts_->points, dispatcher.settings()).all()) {
    const auto open = awaits_reply.find(&point);
    const bool is_busy = open != awaits_reply.end();
    const bool is_deaf =
        dispatcher.is_draining() || (point.side == Entrance::mbplus && !parts_->mbplus.links().is_up());
    const char* busy_state = is_busy && open->second ? "waiting_for_reply" : "waiting_for_path";
    const char* quiet_state = is_deaf ? "idle" : "waiting_for_query";
    const char* deaf_status = is_busy ? "pausing" : "stopped";
    reports.push_back({.id = point.id,
                       .side = std::string{name_of(point.side)},
                       .status = is_deaf ? deaf_status : "normal",
                       .state = is_busy ? busy_state : quiet_state,
                       .records = records_at(point, dispatcher.settings()),
                       .since_reset = point.since_reset,
                       .since_start = point.since_start,
                       .reset_at = point.reset_at,
                       .log_entries = point.log.size(),
                       .log_since = point.log.oldest_arrival(),
                       .log_is_full = point.log.is_full()});
  }
  return reports;
}

std::optional<std::vector<LogEntry>> Bridge::log(std::string_view point, const LogQuery& query) const {
  ListeningPoints& points = configured_points(parts_->points, parts_->dispatcher.settings());
  const ListeningPoint* found = points.find(point);
  if (found == nullptr) return std::nullopt;
  return points.read_log(found, query);
}

std::vector<LogEntry> Bridge::merged_log(const LogQuery& query) const {
  return parts_->points.read_log(nullptr, query);
}

std::vector<LogEntry> Bridge::latest_failures() const {
  return parts_->points.latest_failures();
}

bool Bridge::reset_counters(std::string_view point) {
  ListeningPoint* found = configured_points(parts_->points, parts_->dispatcher.settings()).find(point);
  if (found == nullptr) return false;
  found->since_reset = {};
  found->reset_at = parts_->dispatcher.runtime().now();
  return true;
}

bool Bridge::clear_log(std::string_view point) {
  ListeningPoints& points = configured_points(parts_->points, parts_->dispatcher.settings());
  ListeningPoint* found = points.find(point);
  if (found != nullptr) points.clear_log(*found);
  return found != nullptr;
}

}  // namespace mbp::routing
