#include "web/views/journal_views.h"

#include <cmath>
#include <nlohmann/json.hpp>

#include "config/csv/cells.h"
#include "journal/wording.h"
#include "json/json_text.h"
#include "web/clock.h"

namespace mbp::web {
namespace {

using json::Json;

template <class Value>
Json value_if(bool is_known, const Value& value) {
  return is_known ? Json(value) : Json{};
}

Json record_number(std::optional<std::int64_t> record) {
  return record ? Json(*record) : Json{};
}

double in_thousandths(double value) {
  return std::round(value * 1000) / 1000;
}

/// A nested object has no place in a table.
bool is_journal_csv_column(const std::string& key) {
  return key != "request";
}

std::string journal_cell_text(const Json& value) {
  if (value.is_null()) return {};
  if (value.is_string()) return value.get<std::string>();
  if (!value.is_array()) return json::json_text(value);
  std::string text;
  for (const Json& item : value)
    text.append(text.empty() ? "" : item.is_string() ? "; " : " ").append(journal_cell_text(item));
  return text;
}

}  // namespace

Json view(const journal::EventRow& event) {
  Json request;
  if (const auto& first = event.request) {
    request = {{"point", first->point},
               {"unit", first->unit},
               {"inbound_path", first->inbound_path},
               {"ethernet_record", record_number(first->ethernet_record)},
               {"mbplus_record", record_number(first->mbplus_record)},
               {"maybe_sent", first->maybe_sent}};
  }
  return {{"kind", event.kind},
          {"start", iso_time(event.start)},
          {"end", event.end ? Json(iso_time(*event.end)) : Json{}},
          {"destination", event.destination},
          {"cause", event.cause},
          {"requests", event.requests},
          {"clients", event.clients},
          {"more_clients", event.has_more_clients},
          {"last", iso_time(event.last)},
          {"ending", value_if(!event.ending.empty(), event.ending)},
          {"code", event.code},
          {"exception", value_if(event.exception != 0, event.exception)},
          {"mstr_code", value_if(event.mstr_code != 0, fmt::format("{:04X}", event.mstr_code))},
          {"count", event.count},
          {"clean", event.was_clean ? Json(*event.was_clean) : Json{}},
          {"simulated", event.is_simulated},
          {"request", request},
          {"id", event.id},
          {"cursor", journal::Cursor{event.start, event.id}.to_string()}};
}

Json view(const journal::WriteRow& write) {
  const journal::Span span = journal::Span::of(write.request);
  const bool has_table = span.table != journal::Table::none;
  const ByteView request{write.request};
  return {{"time", iso_time(write.time)},
          {"last", iso_time(write.last)},
          {"count", write.count},
          {"client", write.client},
          {"role", write.role},
          {"destination", write.destination},
          {"function", request.empty() ? 0 : request[0]},
          {"table", value_if(has_table, span.table == journal::Table::coils ? "coils" : "holding_registers")},
          {"address", value_if(has_table, span.address)},
          {"reference", value_if(has_table, reference_of(span))},
          {"device_address", value_if(has_table, span.address + write.shift)},
          {"quantity", span.quantity},
          {"values", journal::values_written_by(request)},
          {"data", has_table || request.empty() ? "" : to_hex(request.subspan(1))},
          {"outcome", write.outcome},
          {"exception", value_if(write.exception != 0, write.exception)},
          {"cause", cause_of(write)},
          {"simulated", write.is_simulated},
          {"cursor", journal::Cursor{write.time}.to_string()}};
}

Json view(const journal::Figures& figures) {
  const double seconds = to_seconds(figures.measured);
  const auto requests = static_cast<double>(figures.requests);
  const bool has_requests = figures.requests > 0;
  return {{"time", iso_time(figures.time)},
          {"seconds", in_thousandths(seconds)},
          {"requests", figures.requests},
          {"rate", seconds > 0 ? in_thousandths(requests / seconds) : 0.0},
          {"errors", figures.errors},
          {"exceptions", figures.exceptions},
          {"writes", figures.writes},
          {"latency_ms", has_requests ? Json(in_thousandths(to_milliseconds(figures.latency_sum) / requests)) : Json{}},
          {"latency_p99_ms", value_if(has_requests, to_milliseconds(figures.latency_percentile(0.99)))},
          {"load", seconds > 0 ? in_thousandths(std::min(1.0, to_seconds(figures.busy) / seconds)) : 0.0},
          {"busiest", figures.busiest},
          {"cursor", journal::Cursor{figures.time}.to_string()}};
}

Json view(const journal::Health& health, std::uint32_t keep_days) {
  return {{"state", name_of(health.state)}, {"problem", health.problem},         {"bytes", health.bytes},
          {"writes", health.writes},        {"lost_writes", health.lost_writes}, {"lost_events", health.lost_events},
          {"keep_days", keep_days}};
}

std::string journal_csv_header(const Json& row) {
  std::vector<std::string> cells;
  for (const auto& item : row.items()) {
    if (is_journal_csv_column(item.key())) cells.push_back(item.key());
  }
  return config::csv_row(cells);
}

std::string journal_csv_line(const Json& row) {
  std::vector<std::string> cells;
  for (const auto& item : row.items()) {
    const std::string& key = item.key();
    if (!is_journal_csv_column(key)) continue;
    const std::string text = journal_cell_text(item.value());
    // Spreadsheets leave such a time as it is, and would round an id.
    const bool is_time = key == "time" || key == "start" || key == "end" || key == "last";
    const bool is_plain = is_time || (key != "id" && (item.value().is_number() || item.value().is_boolean()));
    cells.push_back(is_plain ? text : config::guarded(text));
  }
  return config::csv_row(cells);
}

}  // namespace mbp::web
