#include "web/views/reports.h"

#include <cmath>
#include <nlohmann/json.hpp>

#include "modbus/describe.h"

namespace mbp::web {
namespace {

/// To the microsecond, so that numbers stay short.
double rounded_milliseconds(Duration time) {
  return static_cast<double>(time / 1us) / 1e3;
}

double rounded_seconds(Duration time) {
  return static_cast<double>(time / 1ms) / 1e3;
}

template <class Value, class Show = std::identity>
Json or_null(const std::optional<Value>& value, Show show = {}) {
  return value ? Json(show(*value)) : Json{};
}

Json text_or_null(const std::string& text) {
  return text.empty() ? Json{} : Json(text);
}

Json joined(Json first, const Json& second) {
  first.update(second);
  return first;
}

Json view_script(const scripting::Status& script) {
  constexpr std::array states{"waiting_for_line", "starting", "running", "failed"};
  const auto view_fault = [&](const scripting::Fault& fault) {
    return Json{{"line", fault.line == 0 ? Json{} : Json(fault.line)},
                {"message", fault.message},
                {"since_s", rounded_seconds(script.since_last_fault)}};
  };
  const bool has_failed = script.state == scripting::Status::State::failed;
  return {{"file", script.file},
          {"state", states[static_cast<std::size_t>(script.state)]},
          {"failures", script.failures},
          {"last_failure", or_null(script.last_fault, view_fault)},
          {"restart_in_s", has_failed ? Json(rounded_seconds(script.restart_in)) : Json{}},
          {"log", script.log}};
}

Json view_counters(const routing::Counters& counters) {
  Json causes = Json::object();
  for (std::size_t cause = 0; cause < modbus::cause_count; ++cause) {
    const std::uint64_t count = counters.errors_by_cause[cause];
    if (count > 0) causes[std::string{name_of(static_cast<modbus::Cause>(cause))}] = count;
  }
  return {{"transactions", counters.transactions},
          {"errors", counters.errors},
          {"device_exceptions", counters.device_exceptions},
          {"shared_reads", counters.shared_reads},
          {"cached_reads", counters.cached_reads},
          {"errors_by_cause", causes},
          {"latency_sum_ms", rounded_milliseconds(counters.latency_sum)},
          {"latency_buckets", counters.latency_buckets}};
}

Json view_line(const std::string& device, const modbus::LineStatus& line) {
  return {{"device", device},
          {"open", line.open},
          {"problem", line.problem},
          {"frames_sent", line.frames_sent},
          {"frames_received", line.frames_received},
          {"bad_frames", line.bad_frames},
          {"timeouts", line.timeouts},
          {"late_replies", line.late_replies}};
}

Json view_led(bus::PeerStatus status) {
  const bus::LedPattern led = bus::led_pattern(status);
  return {{"flashes", led.flashes}, {"cycle_ms", led.cycle_ms}, {"meaning", led.meaning}};
}

Json view_cable_faults(const link::Status::CableFaults& faults) {
  return {{"a", faults.a}, {"b", faults.b}};
}

}  // namespace

Json view(const routing::Totals& totals) {
  return joined(view_counters(totals.counters), {{"client_connections", totals.client_connections},
                                                 {"device_connections", totals.device_connections},
                                                 {"connections_refused", totals.connections_refused},
                                                 {"queued_for_mbplus", totals.queued_for_mbplus},
                                                 {"queued_for_ethernet", totals.queued_for_ethernet},
                                                 {"queued_for_serial", totals.queued_for_serial},
                                                 {"busy_data_paths", totals.busy_data_paths},
                                                 {"busy_program_paths", totals.busy_program_paths},
                                                 {"open_requests", totals.open_requests},
                                                 {"suspect_destinations", totals.suspect_destinations},
                                                 {"backups_serving", totals.backups_serving},
                                                 {"backup_switches", totals.backup_switches},
                                                 {"merged_trips", totals.merged_trips},
                                                 {"prefetch_trips", totals.prefetch_trips}});
}

Json view(const routing::PointReport& point, const Calendar& calendar) {
  const auto date = [&](TimePoint time) { return iso_time(calendar.date_of(time)); };
  Json shown{{"id", point.id},
             {"side", point.side},
             {"status", point.status},
             {"state", point.state},
             {"records", point.records},
             {"reset_at", or_null(point.reset_at, date)},
             {"log_entries", point.log_entries},
             {"log_since", or_null(point.log_since, date)},
             {"log_full", point.log_is_full}};
  shown.update(view_counters(point.since_reset));
  shown["since_start"] = view_counters(point.since_start);
  return shown;
}

Json view(const routing::ClientReport& client) {
  return {{"peer", client.peer.to_string()},
          {"local", client.local.to_string()},
          {"tls", client.tls},
          {"role", client.role},
          {"connected_s", rounded_seconds(client.connected_for)},
          {"idle_s", rounded_seconds(client.idle_for)},
          {"requests", client.requests},
          {"outstanding", client.outstanding},
          {"listener", client.listener},
          {"framing", client.sends_rtu ? "rtu" : "tcp"}};
}

Json view(const routing::DestinationReport& destination) {
  return {{"name", destination.name},
          {"carrier", destination.carrier},
          {"health", destination.health},
          {"queued", destination.queued},
          {"in_flight", destination.in_flight},
          {"replies", destination.replies},
          {"failures", destination.failures},
          {"last_failure", destination.last_failure},
          {"since_last_reply_s", or_null(destination.since_last_reply, rounded_seconds)},
          {"console_only", destination.console_only}};
}

Json view(const routing::FailoverReport& failover) {
  return {{"main", failover.main},
          {"backup", failover.backup},
          {"serving", failover.is_on_backup ? "backup" : "main"},
          {"switches", failover.switches},
          {"cause", failover.cause},
          {"since_switch_s", or_null(failover.since_switch, rounded_seconds)},
          {"sound_s", or_null(failover.sound_for, rounded_seconds)},
          {"return_after_s", failover.return_after / 1s}};
}

Json view(const routing::SessionReport& session) {
  return {{"id", session.id},
          {"holder", session.holder},
          {"destination", session.destination},
          {"held_s", rounded_seconds(session.held_for)},
          {"idle_s", rounded_seconds(session.idle_for)}};
}

Json view(const routing::DynamicRouteReport& route) {
  return {{"kind", route.kind},
          {"owner", route.owner},
          {"path", route.path.to_string()},
          {"idle_s", rounded_seconds(route.idle_for)}};
}

Json view(const routing::PortReport& port) {
  return joined({{"port", port.port},
                 {"attached", port.attached},
                 {"queued", port.queued},
                 {"script", or_null(port.script, view_script)}},
                view_line(port.device, port.line));
}

Json view(const link::Status& status) {
  const auto name = [](auto state) { return bus::name_of(state); };
  Json lines = Json::array();
  for (const auto& [device, line] : status.lines) lines.push_back(view_line(device, line));
  return {{"type", status.type},
          {"state", link::name_of(status.state)},
          {"simulated", status.simulated},
          {"detail", status.detail},
          {"verification", status.verification},
          {"peer_status", or_null(status.peer_status, name)},
          {"mac_state", or_null(status.mac_state, name)},
          {"led", or_null(status.peer_status, view_led)},
          {"active", view(status.active_nodes)},
          {"rotation_ms", view_milliseconds(status.rotation_time)},
          {"cable_faults", or_null(status.cable_faults, view_cable_faults)},
          {"lines", lines},
          {"has_capture", status.capture.has_value()}};
}

Json view(const link::MemberReport& member) {
  return {{"name", member.name},
          {"type", member.status.type},
          {"node", member.node},
          {"standby", member.standby},
          {"state", link::name_of(member.status.state)},
          {"detail", member.status.detail},
          {"simulated", member.status.simulated},
          {"carrying", member.carrying},
          {"load_percent", std::round(1000 * member.load) / 10},
          {"trip_ms", view_milliseconds(member.trip_time)},
          {"in_flight", member.in_flight},
          {"sessions", member.sessions},
          {"requests", member.requests},
          {"failures", member.failures},
          {"outages", member.outages}};
}

Json view(const routing::LogEntry& entry, const Calendar& calendar) {
  return {{"sequence", entry.sequence},
          {"point", entry.point},
          {"time", iso_time(calendar.date_of(entry.arrival))},
          {"time_us", calendar.date_of(entry.arrival).time_since_epoch() / 1us},
          {"latency_ms", rounded_milliseconds(entry.latency)},
          {"source", entry.source},
          {"listener", entry.client.port == 0 ? Json{} : Json(entry.server.to_string())},
          {"unit", entry.unit},
          {"transaction_id", entry.transaction_id},
          {"inbound_path", text_or_null(entry.inbound_path)},
          {"destination", text_or_null(entry.destination)},
          {"ethernet_record", or_null(entry.ethernet_record)},
          {"mbplus_record", or_null(entry.mbplus_record)},
          {"request", entry.request.to_string()},
          {"reply", entry.reply.to_string()},
          {"request_text", describe_request(entry.request)},
          {"reply_text", describe_reply(entry.request, entry.reply)},
          {"outcome", outcome_name(entry.reply, entry.failure.has_value())},
          {"failure", view(entry.failure)},
          {"shared", entry.shared},
          {"cached", entry.cached}};
}

Json view(const link::Status::Capture& capture, const Calendar& calendar) {
  Json latest = Json::array();
  for (const link::RawFrame& frame : capture.latest) {
    latest.push_back({{"time", iso_time(calendar.date_of(frame.time))}, {"bytes", to_hex(frame.bytes)}});
  }
  return {{"frames", capture.frames},
          {"crc_errors", capture.crc_errors},
          {"heard", view(std::optional{capture.heard})},
          {"latest", latest}};
}

Json view(const std::optional<modbus::Failure>& failure) {
  if (!failure) return nullptr;
  return {{"cause", name_of(failure->cause)},
          {"message", failure->to_string()},
          {"exception", static_cast<int>(exception_for(failure->cause))},
          {"cure", failure->lenience_helps ? Json{{"replies", "lenient"}} : Json(nullptr)},
          {"maybe_sent", failure->may_have_been_sent()},
          {"mstr_code", text_or_null(failure->mstr_code == 0 ? "" : fmt::format("{:04X}", failure->mstr_code))}};
}

Json view(const std::optional<bus::NodeSet>& nodes) {
  if (!nodes) return nullptr;
  Json addresses = Json::array();
  for (std::size_t bit = 0; bit < nodes->size(); ++bit) {
    if ((*nodes)[bit]) addresses.push_back(bit + 1);
  }
  return addresses;
}

Json view_milliseconds(const std::optional<Duration>& time) {
  return or_null(time, rounded_milliseconds);
}

std::string_view outcome_name(const modbus::Pdu& reply, bool failed) {
  return failed ? "failure" : reply.is_exception() ? "exception" : "ok";
}

}  // namespace mbp::web
