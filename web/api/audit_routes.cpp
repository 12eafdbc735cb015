#include <limits>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "config/csv/cells.h"
#include "web/api/call.h"

namespace mbp::web {
namespace {

std::string audit_csv(const Json& entries) {
  std::string csv = "\xEF\xBB\xBF" + config::csv_row({"time", "user", "source", "action", "result", "count", "detail"});
  for (const Json& entry : entries) {
    const auto cell = [&](const char* key) { return config::guarded(entry.at(key).get_ref<const std::string&>()); };
    // The time is the daemon's own text, which a spreadsheet may take for what it is.
    const std::string time = parse_iso_time(entry.value("time", "")).map(iso_time).value_or("");
    csv += config::csv_row({time, cell("user"), cell("source"), cell("action"),
                            entry.at("ok") == true ? "done" : "failed", json_text(entry.at("count")), cell("detail")});
  }
  return csv;
}

Response show_audit(const Call& call) {
  constexpr std::uint64_t unlimited = std::numeric_limits<std::uint32_t>::max();
  const std::string format = call.query_text("format").value_or("json");
  if (format != "json" && format != "csv") throw Refusal{400, "format: {} is neither json nor csv", quote(format)};
  Audit::Query query{
      .limit = static_cast<std::size_t>(call.query_number("limit", format == "csv" ? unlimited : 200, 1, 10000)),
      .since = call.query_time("since"),
      .until = call.query_time("until"),
      .search = call.query_text("search").value_or("")};
  if (call.query_text("cursor")) query.cursor = call.query_number("cursor", 0, 0, UINT64_MAX);

  std::size_t matching = 0;
  const Json entries = call.services.audit.find(query, &matching);
  Response response = format == "csv" ? download_response(audit_csv(entries), "text/csv; charset=utf-8", "audit.csv")
                                      : json_response(entries);
  response.headers["X-Total-Count"] = std::to_string(matching);
  return response;
}

}  // namespace

std::vector<ApiRoute> audit_routes() {
  return {{"GET", "/audit", Role::admin, show_audit, ApiRoute::Weight::heavy}};
}

}  // namespace mbp::web
