#include "web/views/metrics.h"

#include <algorithm>
#include <functional>
#include <map>

#include "base/version.h"

namespace mbp::web {
namespace {

std::string label(std::string_view name, std::string_view value) {
  std::string text = fmt::format("{}=\"", name);
  for (const unsigned char letter : value) {
    if (letter == '"' || letter == '\\') text += '\\';
    // Prometheus refuses a whole page for one byte that is not UTF-8, and a file's name may hold any.
    text += letter >= ' ' && letter <= '~' ? std::string(1, static_cast<char>(letter)) : fmt::format("%{:02X}", letter);
  }
  return text + '"';
}

/// Samples belong to the metric that was declared last.
class Page {
 public:
  Page& declare(std::string_view type, std::string_view name, std::string_view help) {
    name_ = fmt::format("mbpbridge_{}", name);
    text_ += fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", name_, help, type);
    return *this;
  }
  Page& counter(std::string_view name, std::string_view help) { return declare("counter", name, help); }
  Page& gauge(std::string_view name, std::string_view help) { return declare("gauge", name, help); }

  Page& sample(double value, std::string_view labels = {}, std::string_view suffix = {}) {
    text_ += fmt::format("{}{}{} {}\n", name_, suffix, labels.empty() ? "" : fmt::format("{{{}}}", labels), value);
    return *this;
  }

  std::string take() { return std::move(text_); }

 private:
  std::string name_;
  std::string text_;
};

std::string cause_label(std::size_t cause) {
  return label("cause", name_of(static_cast<modbus::Cause>(cause)));
}

void add_latency(Page& page, const routing::PointReport& point) {
  const std::string labels = label("point", point.id);
  std::uint64_t count = 0;
  for (std::size_t i = 0; i < point.since_start.latency_buckets.size(); ++i) {
    count += point.since_start.latency_buckets[i];
    const bool bounded = i < routing::latency_bounds.size();
    const std::string bound = bounded ? fmt::format("{}", to_seconds(routing::latency_bounds[i])) : "+Inf";
    page.sample(count, labels + "," + label("le", bound), "_bucket");
  }
  page.sample(to_seconds(point.since_start.latency_sum), labels, "_sum").sample(count, labels, "_count");
}

void add_points(Page& page, const std::vector<routing::PointReport>& points) {
  using routing::Counters;
  const auto add = [&](std::string_view name, std::string_view help, std::uint64_t Counters::*field) {
    page.counter(name, help);
    for (const auto& point : points) page.sample(point.since_start.*field, label("point", point.id));
  };
  add("requests_total", "Requests that have ended.", &Counters::transactions);
  add("device_exceptions_total", "Exceptions that destinations answered with.", &Counters::device_exceptions);
  add("shared_reads_total", "Reads that another request's trip answered.", &Counters::shared_reads);
  add("cached_reads_total", "Reads that the cache answered.", &Counters::cached_reads);

  page.counter("errors_total", "Exceptions that the bridge made. A series appears with its first error.");
  for (const auto& point : points) {
    for (std::size_t cause = 0; cause < modbus::cause_count; ++cause) {
      const std::uint64_t count = point.since_start.errors_by_cause[cause];
      if (count > 0) page.sample(count, label("point", point.id) + "," + cause_label(cause));
    }
  }
  page.declare("histogram", "request_duration_seconds", "From a request's arrival to its reply.");
  for (const auto& point : points) {
    if (point.since_start.transactions > 0) add_latency(page, point);
  }
}

void add_totals(Page& page, const routing::Totals& totals) {
  page.counter("all_errors_total", "Exceptions that the bridge made, at all listening points.");
  for (std::size_t cause = 0; cause < modbus::cause_count; ++cause) {
    page.sample(totals.counters.errors_by_cause[cause], cause_label(cause));
  }
  page.gauge("queued_requests", "Requests that wait to be sent.")
      .sample(totals.queued_for_mbplus, label("carrier", "mbplus"))
      .sample(totals.queued_for_ethernet, label("carrier", "ethernet"))
      .sample(totals.queued_for_serial, label("carrier", "serial"));
  page.gauge("open_requests", "Requests that have no reply yet.").sample(totals.open_requests);
  page.gauge("connections", "Open Modbus TCP connections.")
      .sample(totals.client_connections, label("peer", "client"))
      .sample(totals.device_connections, label("peer", "device"));
  page.counter("connections_refused_total", "Modbus TCP clients that were turned away.")
      .sample(totals.connections_refused);
  page.gauge("mbplus_busy_paths", "Master paths in use, over all links.")
      .sample(totals.busy_data_paths, label("kind", "data"))
      .sample(totals.busy_program_paths, label("kind", "program"));
  page.counter("merged_trips_total", "Trips that read several clients' blocks at once.").sample(totals.merged_trips);
  page.counter("prefetch_trips_total", "Trips that read ahead.").sample(totals.prefetch_trips);
  page.gauge("suspect_destinations", "Destinations that have stopped answering.").sample(totals.suspect_destinations);
  page.gauge("backups_serving", "Backups that serve in place of their main destination.")
      .sample(totals.backups_serving);
  page.counter("backup_switches_total", "Switches to a backup.").sample(totals.backup_switches);
}

void add_link(Page& page, const link::Status& status) {
  using State = link::Status::State;
  page.gauge("link_state", "1 for the best state that any MB+ link is in.");
  for (const State state : {State::none, State::down, State::joining, State::listening, State::up, State::unknown}) {
    page.sample(state == status.state, label("state", name_of(state)));
  }
  page.gauge("link_down", "1 while no configured MB+ link can carry requests.").sample(is_down(status));
  page.gauge("link_simulated", "1 if the link's data does not come from a real plant.").sample(status.simulated);
  if (status.active_nodes) page.gauge("mbplus_active_nodes", "Nodes on MB+.").sample(status.active_nodes->count());
  if (status.rotation_time) {
    page.gauge("mbplus_rotation_seconds", "The token's rotation time.").sample(to_seconds(*status.rotation_time));
  }
  if (status.cable_faults) {
    page.counter("mbplus_cable_faults_total", "Faults on each of the two cables.")
        .sample(status.cable_faults->a, label("cable", "a"))
        .sample(status.cable_faults->b, label("cable", "b"));
  }
  if (status.capture) {
    page.counter("hdlc_frames_total", "Frames that the hdlc link heard.").sample(status.capture->frames);
    page.counter("hdlc_crc_errors_total", "Frames with a bad CRC.").sample(status.capture->crc_errors);
  }
}

void add_each_link(Page& page, const std::vector<link::MemberReport>& links) {
  using link::MemberReport;
  if (links.empty() || links.front().status.state == link::Status::State::none) return;
  const auto add = [&](Page& metric, auto value) {
    for (const MemberReport& one : links) metric.sample(std::invoke(value, one), label("link", one.name));
  };
  add(page.gauge("mbplus_link_up", "1 while this link can carry requests."),
      [](const MemberReport& one) { return !is_down(one.status); });
  add(page.gauge("mbplus_link_standby", "1 if this link is configured as a standby."), &MemberReport::standby);
  add(page.gauge("mbplus_link_carrying", "1 while the traffic goes through this link."), &MemberReport::carrying);
  add(page.counter("mbplus_link_busy_seconds_total", "Time in use, weighted by the share of its paths."),
      &MemberReport::busy_seconds);
  add(page.counter("mbplus_link_requests_total", "Requests sent through this link."), &MemberReport::requests);
  add(page.counter("mbplus_link_failures_total", "Those that got no reply."), &MemberReport::failures);
  add(page.counter("mbplus_link_outages_total", "How often this link has gone down."), &MemberReport::outages);
}

void add_lines(Page& page, const MetricsInput& input) {
  using modbus::LineStatus;
  std::map<std::string, const LineStatus*> lines;
  for (const auto& port : input.ports) lines[fmt::format("port-{}", port.port)] = &port.line;
  for (std::size_t i = 0; i < input.link.lines.size(); ++i) {
    lines[fmt::format("link-{}", i + 1)] = &input.link.lines[i].second;
  }
  if (lines.empty()) return;
  const auto add = [&](Page& metric, auto LineStatus::*field) {
    for (const auto& [name, line] : lines) metric.sample(line->*field, label("line", name));
  };
  add(page.gauge("serial_open", "1 while the line's device is open."), &LineStatus::open);
  add(page.counter("serial_frames_sent_total", "Frames sent."), &LineStatus::frames_sent);
  add(page.counter("serial_frames_received_total", "Frames received."), &LineStatus::frames_received);
  add(page.counter("serial_bad_frames_total", "Frames that were damaged."), &LineStatus::bad_frames);
  add(page.counter("serial_timeouts_total", "Requests that no slave answered."), &LineStatus::timeouts);
  add(page.counter("serial_late_replies_total", "Replies after their timeout."), &LineStatus::late_replies);
}

void add_scripts(Page& page, std::vector<routing::PortReport> ports) {
  using scripting::Status;
  std::erase_if(ports, [](const routing::PortReport& port) { return !port.script; });
  if (ports.empty()) return;
  const auto add = [&](Page& metric, const auto& value_of) {
    for (const auto& port : ports) {
      if (port.script) metric.sample(value_of(*port.script), label("line", fmt::format("port-{}", port.port)));
    }
  };
  add(page.gauge("script_running", "1 while the port's script runs."),
      [](const Status& script) { return script.state == Status::State::running; });
  add(page.counter("script_failures_total", "How often it has failed."),
      [](const Status& script) { return script.failures; });
}

/// Of too many Ethernet devices, it keeps the overloaded ones, and then those with most work, which seldom change.
std::vector<routing::LoadReport> loads_worth_series(std::vector<routing::LoadReport> loads) {
  const auto devices =
      std::stable_partition(loads.begin(), loads.end(), [](const auto& load) { return load.carrier != "ethernet"; });
  if (static_cast<std::size_t>(loads.end() - devices) <= max_devices_in_metrics) return loads;
  const auto weight = [](const routing::LoadReport& load) { return std::pair{load.is_overloaded, load.busy_total}; };
  std::stable_sort(devices, loads.end(), [&](const auto& a, const auto& b) { return weight(a) > weight(b); });
  loads.erase(devices + max_devices_in_metrics, loads.end());
  return loads;
}

void add_loads(Page& page, const std::vector<routing::LoadReport>& loads) {
  using routing::LoadReport;
  if (loads.empty()) return;
  const auto add = [&](Page& metric, auto value) {
    for (const LoadReport& load : loads) {
      metric.sample(std::invoke(value, load), label("carrier", load.carrier) + "," + label("name", load.name));
    }
  };
  add(page.counter("load_busy_seconds_total", "Time in use, weighted by the share of its capacity."),
      [](const LoadReport& load) { return to_seconds(load.busy_total); });
  add(page.gauge("load_busy_ratio", "The share of the last 5 to 10 seconds in use."), &LoadReport::busy);
  add(page.gauge("load_queued_requests", "Requests that wait for it."), &LoadReport::queued);
  add(page.counter("load_lost_requests_total", "Requests that expired or were given up in its queue."),
      &LoadReport::lost);
  add(page.gauge("load_overloaded", "1 while it is nearly always busy and loses requests."),
      &LoadReport::is_overloaded);
}

void add_pair(Page& page, const PairReport& pair) {
  using State = PeerReport::State;
  if (!pair.is_paired) return;
  page.gauge("pair_active", "1 on the active bridge, 0 on the standby.").sample(pair.role == routing::PairRole::active);
  page.counter("pair_role_changes_total", "How often the role has changed.").sample(pair.changes);
  page.gauge("pair_keepalived", "1 while keepalived checks this bridge.").sample(pair.has_keepalived);
  page.gauge("pair_warnings", "Faults of the pair that need attention.").sample(warnings_of(pair).size());
  if (!pair.peer) return;
  page.gauge("pair_peer_state", "1 for the state that the peer is in.");
  for (const State state : {State::unknown, State::unreachable, State::refused, State::active, State::standby}) {
    page.sample(state == pair.peer->state, label("state", name_of(state)));
  }
  if (!pair.peer->in_step) return;
  page.gauge("pair_in_step", "1 while both have the same routes, lookup table and devices.")
      .sample(*pair.peer->in_step);
  page.gauge("pair_differences", "Differences that would matter in a takeover.").sample(pair.peer->differences.size());
}

void add_journal(Page& page, const journal::Health& health) {
  using State = journal::Health::State;
  if (health.state == State::off) return;
  const bool is_in_trouble = health.state == State::slow || health.state == State::failed;
  page.gauge("journal_up", "0 while the journal's disk is slow, or refuses it.").sample(is_in_trouble ? 0 : 1);
  page.gauge("journal_size_bytes", "What the journal takes on the disk.").sample(health.bytes);
  page.gauge("journal_stored_writes", "Entries of writes that the journal holds.").sample(health.writes);
  page.counter("journal_lost_total", "What is missing from the journal, since there was no room to keep it.")
      .sample(health.lost_writes, label("kind", "write"))
      .sample(health.lost_events, label("kind", "event"));
}

void add_certificates(Page& page, const std::vector<CertificateInfo>& certificates) {
  std::map<std::string, WallTime> by_name;  // a series may appear only once
  for (const auto& [name, expires] : certificates) {
    WallTime& earliest = by_name.try_emplace(name, expires).first->second;
    earliest = std::min(earliest, expires);
  }
  if (!by_name.empty()) page.gauge("certificate_expiry_timestamp_seconds", "When a certificate expires.");
  for (const auto& [name, expires] : by_name) page.sample(expires.time_since_epoch() / 1s, label("certificate", name));
}

}  // namespace

std::string to_metrics(const MetricsInput& input) {
  Page page;
  page.gauge("info", "The version and the type of link.")
      .sample(1, label("version", version()) + "," + label("link", input.link.type));
  page.gauge("uptime_seconds", "Since the daemon started.").sample(to_seconds(input.uptime));
  page.gauge("programming_sessions", "Programming sessions that are held.").sample(input.sessions);
  page.gauge("storage_problems", "Files of the state folder that cannot be used.").sample(input.storage_problems);
  add_points(page, input.points);
  add_totals(page, input.totals);
  add_link(page, input.link);
  add_each_link(page, input.links);
  add_lines(page, input);
  add_scripts(page, input.ports);
  add_loads(page, loads_worth_series(input.loads));
  add_pair(page, input.pair);
  add_journal(page, input.journal);
  add_certificates(page, input.certificates);
  return page.take();
}

}  // namespace mbp::web
