#include <nlohmann/json.hpp>

#include "base/text.h"
#include "base/version.h"
#include "config/store/certificates.h"
#include "journal/journal.h"
#include "web/api/call.h"
#include "web/views/journal_views.h"
#include "web/views/loads.h"
#include "web/views/metrics.h"
#include "web/views/pair.h"
#include "web/views/reports.h"

namespace mbp::web {
namespace {

using routing::Bridge;

Json view_host(const HostInfo& host) {
  Json addresses = Json::array();
  for (const auto& [interface, subnet] : host.addresses) {
    const std::string address = subnet.address.to_string();
    addresses.push_back({{"interface", interface},
                         {"address", address},
                         {"prefix", subnet.prefix},
                         {"subnet", subnet.address.is_ipv6() ? "" : address.substr(0, address.rfind('.'))},
                         {"loopback", subnet.address.is_loopback()}});
  }
  return {{"name", host.name}, {"time", iso_time(host.time)}, {"addresses", addresses}};
}

Json view_certificates(const Call& call, std::vector<std::string>& warnings) {
  Json list = Json::array();
  for (const auto& [name, expires] : call.services.backend.certificates()) {
    const double days = static_cast<double>((expires - call.services.clock.wall()) / 1min) / (24 * 60);
    list.push_back({{"name", name}, {"expires", iso_time(expires)}, {"days_left", days}});
    if (days > config::expiry_notice.count()) continue;
    warnings.push_back(
        fmt::format("the certificate {} {} on {:.10}", name, days < 0 ? "expired" : "expires", iso_time(expires)));
  }
  return list;
}

journal::Health journal_health(const Call& call) {
  const journal::Journal* found = call.services.backend.journal();
  return found != nullptr ? found->health() : journal::Health{};
}

Response show_status(const Call& call) {
  constexpr std::array logging_names{"none", "errors", "all"};
  const auto [totals, links] = call.ask_bridge([](Bridge& bridge) {
    return std::pair{bridge.totals(), bridge.links()};
  });
  Json each_link = Json::array();
  for (const link::MemberReport& one : links) {
    if (one.status.state != link::Status::State::none) each_link.push_back(view(one));
  }
  Json bounds;
  for (const Duration bound : routing::latency_bounds) bounds.push_back(view_milliseconds(bound));
  std::vector<std::string> warnings = call.services.folder.problems();
  const Json certificates = view_certificates(call, warnings);
  const PairReport pair = call.services.backend.pair();
  std::ranges::copy(warnings_of(pair), std::back_inserter(warnings));
  const journal::Health health = journal_health(call);
  if (!health.problem.empty()) warnings.push_back(health.problem);
  const config::Config& settings = call.config();
  return json_response({{"name", settings.name},
                        {"version", version()},
                        {"started", iso_time(call.services.start_date)},
                        {"uptime_s", (call.services.clock.now() - call.services.started) / 1ms / 1e3},
                        {"node", settings.bridge.mbplus.node},
                        {"role", name_of(pair.role)},
                        {"pair", pair.is_paired ? view_pair(pair, call.services.clock.now()) : Json()},
                        {"link", view(link::summary_of(links))},
                        {"links", each_link},
                        {"host", view_host(call.services.backend.host())},
                        {"totals", view(totals)},
                        {"latency_bounds_ms", bounds},
                        {"logging", logging_names.at(static_cast<std::size_t>(settings.bridge.logging))},
                        {"diagnostic_interval_ms", settings.diagnostic_interval.count()},
                        {"config_etag", fmt::format("\"{}\"", call.in_force->etag)},
                        {"login_role", name_of(call.caller.role)},
                        {"journal", view(health, settings.journal.keep_days)},
                        {"certificates", certificates},
                        {"warnings", warnings}});
}

template <auto Reports>
Response list_reports(const Call& call) {
  Json list = Json::array();
  for (const auto& report : call.ask_bridge(Reports)) list.push_back(view(report));
  return json_response(list);
}

Response show_nodes(const Call& call) {
  const link::Status status = call.ask_bridge(&Bridge::link_status);
  return json_response({{"node", call.config().bridge.mbplus.node},
                        {"simulated", status.simulated},
                        {"active", view(status.active_nodes)},
                        {"rotation_ms", view_milliseconds(status.rotation_time)}});
}

Response show_global_data(const Call& call) {
  const link::Status status = call.ask_bridge(&Bridge::link_status);
  Json nodes;
  if (status.global_data) {
    nodes = Json::array();
    for (const auto& [node, words] : *status.global_data) nodes.push_back({{"node", node}, {"words", words}});
  }
  return json_response({{"simulated", status.simulated}, {"nodes", nodes}});
}

Response show_capture(const Call& call) {
  const link::Status status = call.ask_bridge(&Bridge::link_status);
  return json_response(status.capture ? view(*status.capture, Calendar{call.services.clock}) : Json{});
}

Response release_session(const Call& call) {
  const auto released = call.ask_bridge([&](Bridge& bridge) -> std::optional<routing::SessionReport> {
    for (const routing::SessionReport& session : bridge.sessions()) {
      if (std::to_string(session.id) == call.parameter && bridge.release_session(session.id)) return session;
    }
    return std::nullopt;
  });
  if (!released) throw Refusal{404, "there is no programming session {}", quote(call.parameter)};
  call.audit("session.release", fmt::format("{} held by {}", released->destination, released->holder));
  return done_response();
}

Response restart_routers(const Call& call) {
  call.tell_bridge(&Bridge::restart);
  call.audit("routers.restart");
  return done_response();
}

Response show_metrics(const Call& call) {
  MetricsInput input = call.ask_bridge([](Bridge& bridge) {
    return MetricsInput{.totals = bridge.totals(),
                        .link = bridge.link_status(),
                        .links = bridge.links(),
                        .points = bridge.listening_points(),
                        .ports = bridge.ports(),
                        .loads = bridge.loads(),
                        .sessions = bridge.sessions().size()};
  });
  input.uptime = call.services.clock.now() - call.services.started;
  input.certificates = call.services.backend.certificates();
  input.pair = call.services.backend.pair();
  input.journal = journal_health(call);
  input.storage_problems = call.services.folder.problems().size() + (input.journal.problem.empty() ? 0 : 1);
  return {200, "text/plain; version=0.0.4; charset=utf-8", to_metrics(input)};
}

/// It needs no login, so it tells the state and nothing more.
Response show_health(const Call& call) {
  const link::Status status = call.ask_bridge(&Bridge::link_status);
  if (is_down(status)) throw Refusal{503, "the MB+ link is {}", link::name_of(status.state)};
  Json reply{{"link", link::name_of(status.state)}};
  if (call.config().redundancy) reply["role"] = name_of(call.services.backend.pair().role);
  return json_response(reply);
}

Response show_openapi(const Call& /*call*/) {
  return raw_json_response(std::string{openapi_document()});
}

}  // namespace

std::vector<ApiRoute> status_routes() {
  using enum ApiRoute::Weight;
  return {{"GET", "/status", Role::guest, show_status},
          {"GET", "/clients", Role::guest, list_reports<&Bridge::clients>, heavy},
          {"GET", "/destinations", Role::guest, list_reports<&Bridge::destinations>, heavy},
          {"GET", "/failovers", Role::guest, list_reports<&Bridge::failovers>, heavy},
          {"GET", "/loads", Role::guest, list_reports<&Bridge::loads>, heavy},
          {"GET", "/ports", Role::guest, list_reports<&Bridge::ports>},
          {"GET", "/dynamic-routes", Role::guest, list_reports<&Bridge::dynamic_routes>, heavy},
          {"GET", "/sessions", Role::guest, list_reports<&Bridge::sessions>},
          {"DELETE", "/sessions/{id}", Role::admin, release_session},
          {"POST", "/routers/restart", Role::admin, restart_routers},
          {"GET", "/mbplus/nodes", Role::guest, show_nodes},
          {"GET", "/mbplus/global-data", Role::guest, show_global_data},
          {"GET", "/mbplus/capture", Role::guest, show_capture},
          {"GET", "/metrics", Role::guest, show_metrics, heavy},
          {"GET", "/healthz", Role::none, show_health},
          {"GET", "/openapi.json", Role::none, show_openapi}};
}

}  // namespace mbp::web
