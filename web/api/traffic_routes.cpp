#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "web/api/call.h"
#include "web/views/log_search.h"
#include "web/views/pcap.h"
#include "web/views/reports.h"

namespace mbp::web {
namespace {

using LogEntries = std::vector<routing::LogEntry>;

Refusal no_such_point(const std::string& point) {
  return {404, "there is no listening point {}", quote(point)};
}

/// Of all points, if `point` is empty.
LogEntries fetch_log(const Call& call, const std::string& point, const routing::LogQuery& query) {
  auto entries = call.ask_bridge([&](const routing::Bridge& bridge) -> std::optional<LogEntries> {
    return point.empty() ? bridge.merged_log(query) : bridge.log(point, query);
  });
  if (!entries) throw no_such_point(point);
  return std::move(*entries);
}

/// The newest matches in all that the log holds. A batch at a time, so that the data path never waits for long.
LogEntries search_log(const Call& call, const routing::LogQuery& query, const LogSearch& search) {
  constexpr std::size_t batch_size = 500;
  routing::LogQuery next = query;
  next.limit = batch_size;
  LogEntries found;
  for (bool has_more = true; has_more && found.size() < query.limit;) {
    LogEntries batch = fetch_log(call, call.parameter, next);
    has_more = batch.size() == batch_size;
    if (has_more) next.before = batch.front().sequence;
    for (auto entry = batch.rbegin(); entry != batch.rend() && found.size() < query.limit; ++entry) {
      if (search.matches(*entry)) found.push_back(std::move(*entry));
    }
  }
  std::ranges::reverse(found);
  return found;
}

std::chrono::minutes utc_offset(const Call& call) {
  constexpr int most = 24 * 60;
  const std::string text = call.query_text("utc_offset_min").value_or("0");
  const bool is_west = text.starts_with('-');
  const auto minutes = parse_decimal(std::string_view{text}.substr(is_west ? 1 : 0), most);
  if (!minutes) throw Refusal{400, "utc_offset_min: {} is not a number from {} to {}", quote(text), -most, most};
  return std::chrono::minutes{*minutes} * (is_west ? -1 : 1);
}

/// An entry at a time, since a tree of the whole list would take ten times its text.
Response entries_response(const Call& call, const LogEntries& entries) {
  const Calendar calendar{call.services.clock};
  std::string text = "[";
  for (const routing::LogEntry& entry : entries) {
    if (text.size() > 1) text += ",\n";
    text += json_text(view(entry, calendar));
  }
  return raw_json_response(std::move(text) + "]\n");
}

Response show_log(const Call& call) {
  const routing::LogQuery query{.after = call.query_number("after", 0, 0, UINT64_MAX),
                                .limit = call.query_number("limit", 1000, 1, routing::LogQuery::max_limit),
                                .failures_only = call.query_flag("failures"),
                                .before = call.query_number("before", UINT64_MAX, 0, UINT64_MAX)};
  const std::string wanted = call.query_text("search").value_or("");
  if (wanted.empty()) return entries_response(call, fetch_log(call, call.parameter, query));
  return entries_response(call, search_log(call, query, {wanted, Calendar{call.services.clock}, utc_offset(call)}));
}

Response list_points(const Call& call) {
  const Calendar calendar{call.services.clock};
  Json list = Json::array();
  for (const auto& point : call.ask_bridge(&routing::Bridge::listening_points)) list.push_back(view(point, calendar));
  return json_response(list);
}

Response show_failures(const Call& call) {
  return entries_response(call, call.ask_bridge(&routing::Bridge::latest_failures));
}

Response download_pcap(const Call& call) {
  const LogEntries entries = fetch_log(call, call.query_text("point").value_or(""), {});
  const bool simulated = call.ask_bridge(&routing::Bridge::link_status).simulated;
  return download_response(to_pcap(entries, Calendar{call.services.clock}), "application/vnd.tcpdump.pcap",
                           simulated ? "simulated-capture.pcap" : "capture.pcap");
}

Response change_point(const Call& call, bool (routing::Bridge::*change)(std::string_view), std::string action) {
  if (!call.ask_bridge([&](routing::Bridge& bridge) { return (bridge.*change)(call.parameter); })) {
    throw no_such_point(call.parameter);
  }
  call.audit(std::move(action), call.parameter);
  return done_response();
}

Response clear_log(const Call& call) {
  return change_point(call, &routing::Bridge::clear_log, "log.clear");
}

Response reset_counters(const Call& call) {
  return change_point(call, &routing::Bridge::reset_counters, "counters.reset");
}

}  // namespace

std::vector<ApiRoute> traffic_routes() {
  using enum ApiRoute::Weight;
  return {{"GET", "/listening-points", Role::guest, list_points, heavy},
          {"GET", "/listening-points/{id}/log", Role::guest, show_log, heavy},
          {"DELETE", "/listening-points/{id}/log", Role::admin, clear_log},
          {"POST", "/listening-points/{id}/reset", Role::admin, reset_counters},
          {"GET", "/log", Role::guest, show_log, heavy},
          {"GET", "/failures", Role::guest, show_failures},
          {"GET", "/capture.pcap", Role::guest, download_pcap, heavy}};
}

}  // namespace mbp::web
