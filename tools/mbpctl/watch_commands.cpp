#include <unistd.h>

#include <nlohmann/json.hpp>
#include <thread>

#include "base/text.h"
#include "base/time.h"
#include "survey/text/usage_text.h"
#include "tools/mbpctl/commands.h"
#include "tools/mbpctl/error.h"

namespace mbp::ctl {
namespace {

constexpr std::uint32_t most_log_entries = 10000;

std::string simulation_note(const Json& reply) {
  return reply.value("simulated", false) ? "SIMULATED: this data does not come from a real plant\n" : "";
}

void status_command(Invocation& typed) {
  const Json status = typed.client().get("status");
  const Json& link = status.at("link");
  const Json& totals = status.at("totals");
  Json shown{
      {"name", status.at("name")},
      {"version", status.at("version")},
      {"host", status.at("host").at("name")},
      {"uptime_s", status.at("uptime_s").get<std::int64_t>()},
      {"link", fmt::format("{}, {}: {}", link.value("type", ""), link.value("state", ""), link.value("detail", ""))},
      {"node", status.at("node")},
      {"active_nodes", link.at("active")}};
  for (const char* key : {"client_connections", "transactions", "errors", "device_exceptions", "shared_reads",
                          "cached_reads", "merged_trips", "prefetch_trips", "open_requests", "suspect_destinations"}) {
    shown[key] = totals.at(key);
  }
  if (totals.value("backups_serving", 0) > 0) shown["backups_serving"] = totals.at("backups_serving");
  if (!status.value("pair", Json()).is_null()) shown["role"] = status.at("role");
  if (!totals.at("errors_by_cause").empty()) shown["errors_by_cause"] = totals.at("errors_by_cause");
  if (status.contains("journal")) shown["journal"] = status.at("journal").at("state");
  if (!status.at("warnings").empty()) shown["warnings"] = status.at("warnings");
  typed.show(status, simulation_note(link) + fields_text(shown));
}

void links_command(Invocation& typed) {
  const Json status = typed.client().get("status");
  const Json& links = status.at("links");
  typed.show(links, simulation_note(status.at("link")) +
                        table_text(links, {"name", "type", "node", "standby", "state", "carrying", "load_percent",
                                           "trip_ms", "requests", "failures", "outages", "detail"}));
}

void scripts_command(Invocation& typed) {
  Json scripts = Json::array();
  std::string log;
  for (const Json& port : typed.client().get("ports")) {
    if (port.value("script", Json{}).is_null()) continue;
    scripts.push_back(port.at("script"));
    scripts.back()["port"] = port.at("port");
    for (const Json& line : port.at("script").at("log")) {
      log += fmt::format("port {}: {}\n", cell_text(port.at("port")), cell_text(line));
    }
  }
  const Columns columns{
      "port", "file", "state", "failures", "restart_in_s", "last_failure/line", "last_failure/message"};
  typed.show(scripts, table_text(scripts, columns) + (log.empty() ? "" : "\n" + log));
}

std::string log_lines(const Json& entries) {
  std::string text;
  for (const Json& entry : entries) text += log_line(entry);
  return text;
}

Json fetch_log(Invocation& typed, std::uint64_t after, std::uint32_t limit) {
  const std::string path = typed.has("POINT") ? "listening-points/" + url_escaped(typed.text("POINT")) + "/log" : "log";
  const std::string search = typed.has("--search") ? "&search=" + url_escaped(typed.text("--search")) : "";
  return typed.client().get(
      fmt::format("{}?after={}&limit={}&failures={}{}", path, after, limit, typed.has("--failures"), search));
}

/// Shows `entries` and all that come after them, and waits out a restart. `started` is from a status read before them.
[[noreturn]] void follow_log(Invocation& typed, Json entries, std::string started) {
  std::uint64_t last = 0;
  for (bool lost = false;;) {
    for (const Json& entry : std::exchange(entries, Json::array())) {
      typed.show(entry, log_line(entry));
      last = std::max(last, entry.at("sequence").get<std::uint64_t>());
    }
    std::this_thread::sleep_for(250ms);
    try {
      // Matches may be rare. Without this mark, the bridge would search the same entries each time.
      const bool is_narrowed = typed.has("--failures") || typed.has("--search");
      const Json newest = is_narrowed ? typed.client().get("log?limit=1") : Json::array();
      Json fetched = fetch_log(typed, last, most_log_entries);
      const std::string now_started = typed.client().get("status").at("started");
      if (std::exchange(started, now_started) == now_started) {
        entries = std::move(fetched);
        if (!newest.empty()) last = std::max(last, newest.front().at("sequence").get<std::uint64_t>());
      } else {
        fmt::print(stderr, "The bridge has restarted.\n");
        last = 0;  // it counts from 1 again
      }
      lost = false;
    } catch (const Unavailable& error) {
      if (!std::exchange(lost, true)) fmt::print(stderr, "Waiting for the bridge: {}\n", printable(error.what()));
    }
  }
}

void log_command(Invocation& typed) {
  const std::uint32_t limit = typed.number("--limit", 100, 1, most_log_entries);
  const Json status = typed.client().get("status");
  const Json entries = fetch_log(typed, 0, limit);
  fmt::print(stderr, "{}", simulation_note(status.at("link")));
  if (entries.empty() && !typed.json && status.at("logging") != "all") {
    fmt::print(stderr, "The log is empty. It takes requests that succeed only while system.logging is \"all\".\n");
  }
  if (typed.has("--follow")) follow_log(typed, entries, status.at("started"));
  typed.show(entries, log_lines(entries));
}

void failures_command(Invocation& typed) {
  const Json entries = typed.client().get("failures");
  typed.show(entries, entries.empty() ? "none\n" : log_lines(entries));
}

void loads_command(Invocation& typed) {
  const Json loads = typed.client().get("loads");
  Json rows = loads;
  std::string advice;
  for (Json& row : rows) {
    row["busy"] = fmt::format("{:.0f}%", 100 * row.at("busy").get<double>());
    if (row.value("overloaded", false)) advice += fmt::format("\n{} is overloaded:\n", cell_text(row.at("name")));
    for (const Json& remedy : row.at("advice")) advice += fmt::format("- {}\n", cell_text(remedy));
  }
  typed.show(loads, table_text(rows, {"name", "carrier", "busy", "queued", "trips", "lost", "overloaded"}) + advice);
}

void capture_command(Invocation& typed) {
  if (::isatty(STDOUT_FILENO) != 0)
    throw Error{Exit::bad_input, "send the output to a file: mbpctl capture > bridge.pcap"};
  print(typed.client().send({"GET", "capture.pcap?point=" + url_escaped(typed.text("POINT"))}).body);
}

void usage_command(Invocation& typed) {
  std::string query;
  for (const std::string name : {"client", "destination", "limit"}) {
    if (!typed.has("--" + name)) continue;
    query += fmt::format("{}{}={}", query.empty() ? '?' : '&', name, url_escaped(typed.text("--" + name)));
  }
  const Json usage = typed.client().get("usage" + query);
  typed.show(usage, simulation_note(usage) + survey::usage_text(usage));
}

void nodes_command(Invocation& typed) {
  const Json nodes = typed.client().get("mbplus/nodes");
  Json shown = nodes;
  shown.erase("simulated");
  typed.show(nodes, simulation_note(nodes) + fields_text(shown));
}

void statistics_command(Invocation& typed) {
  const Json reply = typed.has("PATH") ? typed.client().call("POST", "mbplus/statistics/read", typed.fields({"PATH"}))
                                       : typed.client().get("mbplus/statistics");
  if (reply.at("statistics").is_null()) throw Error{Exit::failed, "{}", reply.at("problem").get<std::string>()};
  typed.show(reply, simulation_note(reply) +
                        table_text(reply.at("statistics"), {"label", "value", "wraps_after", "cleared", "text"}));
}

void global_data_command(Invocation& typed) {
  const Json reply = typed.client().get("mbplus/global-data");
  typed.show(reply, simulation_note(reply) + table_text(reply.at("nodes"), {"node", "words"}));
}

void frames_command(Invocation& typed) {
  const Json reply = typed.client().get("mbplus/capture");
  if (reply.is_null()) throw Error{Exit::failed, "only the hdlc link overhears frames"};
  Json summary = reply;
  summary.erase("latest");
  typed.show(reply, fields_text(summary) + table_text(reply.at("latest"), {"time", "bytes"}));
}

void link_command(Invocation& typed) {
  const Json link = typed.client().get("status").at("link");
  typed.show(link, fields_text(link));
}

std::string route_text(const Json& answer) {
  const bool arrives = answer.contains("destination");
  std::string text = cell_text(arrives ? answer.at("destination").at("text") : answer.at("note")) + "\n";
  for (const Json& step : answer.at("steps")) text += fmt::format("  by {}\n", cell_text(step.at("text")));
  Json rest = answer;
  if (answer.contains("backup")) rest["backup"] = answer.at("backup").at("text");
  if (arrives && answer.at("destination").contains("pdu")) rest["sent_as"] = answer.at("destination").at("pdu");
  for (const char* shown : {"steps", "destination", "refusal"}) rest.erase(shown);
  return text + fields_text(rest);
}

void route_command(Invocation& typed) {
  const bool has_sender = typed.has("--source") || typed.has("--serial");
  if (typed.has("--unit") != has_sender || has_sender == typed.has("--path")) {
    throw Error{Exit::bad_input, "give either --unit and --source, or --unit and --serial, or --path"};
  }
  const Json answer = typed.client().call(
      "POST", "route", typed.fields({"--unit", "--source", "--listener", "--serial", "--path", "--pdu", "--role"}));
  const bool routed = !answer.contains("error");
  typed.show(answer, routed ? route_text(answer) : "");
  if (!routed) throw Error{Exit::failed, "{}", answer.at("error").get<std::string>()};
}

void health_command(Invocation& typed) {
  const Json health = typed.client().get("/healthz");
  typed.show(health, fields_text(health));
}

std::function<void(Invocation&)> show_document(const char* path) {
  return [path](Invocation& typed) { print(printable_lines(typed.client().send({"GET", path}).body)); };
}

}  // namespace

std::vector<Command> watch_commands() {
  using enum Argument::Kind;
  const Argument point{"POINT", "A listening point (default: all)"};
  return {
      {"status", "Show the overview", status_command},
      {"link", "Show all that the MB+ link knows, and its serial lines", link_command},
      {"points", "List the listening points",
       show_table("listening-points", {"id", "status", "state", "records", "transactions", "errors",
                                       "device_exceptions", "shared_reads", "cached_reads"})},
      {"log",
       "Show the log of requests",
       log_command,
       {point,
        {"--follow", "Go on until interrupted; with --json, one entry a line", flag},
        {"--failures", "Leave out what succeeded", flag},
        {"--search", "Only entries with this text, such as a client or 400101"},
        {"--limit", "The newest so many (default: 100)"}}},
      {"failures", "Show the latest failures", failures_command},
      {"capture", "Write the log to standard output as a pcap file", capture_command, {point}},
      {"clients", "List the Modbus TCP clients",
       show_table("clients", {"peer", "local", "tls", "role", "connected_s", "idle_s", "requests", "outstanding",
                              "listener", "framing"})},
      {"destinations", "Show each destination's health",
       show_table("destinations",
                  {"name", "carrier", "health", "queued", "in_flight", "replies", "failures", "last_failure"})},
      {"failovers", "Show which destinations have a backup, and which of the two serves",
       show_table("failovers", {"main", "backup", "serving", "switches", "since_switch_s", "sound_s", "cause"})},
      {"loads", "Show how busy each line and link is, and what to do about overload", loads_command},
      {"usage",
       "Show who polls and writes what, each record's hits and each line's load",
       usage_command,
       {{"--client", "Only this client's requests, as 10.1.7.9"},
        {"--destination", "Only those to this destination, as 12.0.0.0.0"},
        {"--limit", "Only the busiest so many rows of each list"}}},
      {"ports", "List the serial ports",
       show_table("ports", {"port", "device", "attached", "open", "queued", "frames_sent", "frames_received",
                            "bad_frames", "timeouts", "problem"})},
      {"scripts", "Show each port's script, its last failure and its log", scripts_command},
      {"dynamic-routes", "List the dynamic routes", show_table("dynamic-routes", {"kind", "owner", "path", "idle_s"})},
      {"sessions", "List the programming sessions",
       show_table("sessions", {"id", "holder", "destination", "held_s", "idle_s"})},
      {"links", "Show each MB+ link's state and load", links_command},
      {"nodes", "List the active MB+ nodes", nodes_command},
      {"statistics",
       "Show MB+ statistics",
       statistics_command,
       {{"PATH", "A node, as 12.0.0.0.0 (default: the bridge)"}}},
      {"global-data", "Show each node's global data", global_data_command},
      {"frames", "Show what the hdlc link overhears", frames_command},
      {"route",
       "Show where a request would go. Sends nothing",
       route_command,
       {{"--unit", "The unit id of a request from Ethernet"},
        {"--source", "The address that it comes from"},
        {"--listener", "The listener that it comes to (default: the first)"},
        {"--serial", "In place of --source: the port of a serial master"},
        {"--path", "Or the path of a request from MB+"},
        {"--pdu", "A request, in hex, to hold against the rules on the way"},
        {"--role", "With --pdu: the role in the client's certificate"}}},
      {"health", "Fail if every MB+ link is down", health_command},
      {"metrics", "Print the Prometheus metrics", show_document("/metrics")},
      {"openapi", "Print the description of the REST API", show_document("openapi.json")}};
}

}  // namespace mbp::ctl
