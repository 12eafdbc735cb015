#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "journal/journal.h"
#include "web/api/call.h"
#include "web/views/journal_views.h"

namespace mbp::web {
namespace {

journal::Journal& journal_of(const Call& call) {
  journal::Journal* found = call.services.backend.journal();
  if (found == nullptr) throw Refusal{503, "there is no journal"};
  return *found;
}

std::string journal_filter(const Call& call, std::string_view name) {
  return std::string{trim(call.query_text(name).value_or(""))};
}

/// A mistyped filter would otherwise pass for a search that has found all this.
void refuse_other_filters(const Call& call, std::initializer_list<std::string_view> own) {
  constexpr std::array<std::string_view, 5> common{"since", "until", "limit", "cursor", "format"};
  for (const auto& [key, value] : call.request.query) {
    const std::string_view name = key;
    if (std::ranges::find(own, name) != own.end() || std::ranges::find(common, name) != common.end()) continue;
    throw Refusal{400, "there is no filter {} here", quote(name)};
  }
}

void read_journal_page(const Call& call, journal::Page& page) {
  if (const auto since = call.query_time("since")) page.since = std::chrono::floor<journal::Microseconds>(*since);
  // Times are shown to the millisecond, and a time that is shown must find its entry.
  if (const auto until = call.query_time("until")) page.until = std::chrono::floor<Milliseconds>(*until) + 999us;
  page.limit = call.query_number("limit", page.limit, 1, journal::Page::max_limit);
  if (const std::string text = journal_filter(call, "cursor"); !text.empty()) {
    const auto cursor = journal::Cursor::parse(text);
    if (!cursor) throw Refusal{400, "cursor: {}", cursor.error()};
    page.cursor = *cursor;
  }
}

/// An address in any of its spellings, and with or without a port, as the traffic log shows it.
std::string journal_client(const Call& call) {
  std::string text = journal_filter(call, "client");
  if (const auto address = IpAddress::parse(text)) return address->to_string();
  if (const auto endpoint = Endpoint::parse(text)) return endpoint->address.to_string();
  return text;
}

bool wants_journal_csv(const Call& call) {
  const std::string format = call.query_text("format").value_or("json");
  if (format != "json" && format != "csv") throw Refusal{400, "format: {} is neither json nor csv", quote(format)};
  return format == "csv";
}

/// A row at a time, since a tree of the whole list would take ten times its text.
template <class Row>
Response journal_response(const Call& call, const Expected<std::vector<Row>>& rows, std::string_view file_name) {
  const bool is_csv = wants_journal_csv(call);
  if (!rows) throw Refusal{503, "{}", rows.error()};
  std::string text = is_csv ? journal_csv_header(view(Row{})) : "[";
  for (const Row& row : *rows) {
    if (!is_csv && text.size() > 1) text += ",\n";
    text += is_csv ? journal_csv_line(view(row)) : json_text(view(row));
  }
  return is_csv ? download_response(std::move(text), "text/csv; charset=utf-8", file_name)
                : raw_json_response(std::move(text) + "]\n");
}

Response list_journal_events(const Call& call) {
  refuse_other_filters(call, {"kind", "client", "destination", "open"});
  journal::EventQuery query;
  read_journal_page(call, query);
  query.kinds = journal_filter(call, "kind");
  for (const std::string_view kind : split(query.kinds, ',')) {
    if (kind.empty() || std::ranges::find(journal::event_kinds, kind) != journal::event_kinds.end()) continue;
    throw Refusal{400, "kind: {} is none of {}", quote(kind), fmt::format("{}", fmt::join(journal::event_kinds, ", "))};
  }
  query.client = journal_client(call);
  query.destination = journal_filter(call, "destination");
  query.only_open = call.query_flag("open");
  return journal_response(call, journal_of(call).events(query), "events.csv");
}

Response list_journal_writes(const Call& call) {
  refuse_other_filters(call, {"address", "client", "destination", "outcome"});
  journal::WriteQuery query;
  read_journal_page(call, query);
  if (const std::string text = journal_filter(call, "address"); !text.empty()) {
    const auto covering = journal::Register::parse(text);
    if (!covering) throw Refusal{400, "address: {}", covering.error()};
    query.covering = *covering;
  }
  query.client = journal_client(call);
  query.destination = journal_filter(call, "destination");
  query.outcome = journal_filter(call, "outcome");
  constexpr std::array<std::string_view, 5> outcomes{"", "ok", "exception", "refused", "unknown"};
  if (std::ranges::find(outcomes, std::string_view{query.outcome}) == outcomes.end()) {
    throw Refusal{400, "outcome: {} is not ok, exception, refused or unknown", quote(query.outcome)};
  }
  return journal_response(call, journal_of(call).writes(query), "writes.csv");
}

Response list_journal_minutes(const Call& call) {
  constexpr std::uint64_t minutes_per_day = 1440;
  refuse_other_filters(call, {"step"});
  journal::FiguresQuery query;
  query.limit = 1500;
  read_journal_page(call, query);
  query.step = std::chrono::minutes{call.query_number("step", 1, 1, minutes_per_day)};
  return journal_response(call, journal_of(call).figures(query), "minutes.csv");
}

}  // namespace

std::vector<ApiRoute> journal_routes() {
  using enum ApiRoute::Weight;
  return {{"GET", "/events", Role::guest, list_journal_events, heavy},
          {"GET", "/writes", Role::guest, list_journal_writes, heavy},
          {"GET", "/minutes", Role::guest, list_journal_minutes, heavy}};
}

}  // namespace mbp::web
