#include "journal/event_table.h"

#include <algorithm>

#include "base/text.h"

namespace mbp::journal {
namespace {

EventRow read_event(const Rows& row) {
  EventRow event{.id = row.integer(0),
                 .kind = row.text(1),
                 .start = time_at(row.integer(2)),
                 .last = time_at(row.integer(3)),
                 .ending = row.text(5),
                 .destination = row.text(6),
                 .cause = row.text(7),
                 .code = row.text(8),
                 .exception = row.integer(9),
                 .mstr_code = row.integer(10),
                 .requests = row.integer(11),
                 .count = row.integer(12),
                 .has_more_clients = row.integer(14) != 0,
                 .is_simulated = row.integer(22) != 0};
  if (const auto end = row.integer_or_null(4)) event.end = time_at(*end);
  if (const std::string clients = row.text(13); !clients.empty()) {
    for (const std::string_view client : split(clients, ',')) event.clients.emplace_back(client);
  }
  if (const auto clean = row.integer_or_null(15)) event.was_clean = *clean != 0;
  if (const std::string point = row.text(16); !point.empty()) {
    event.request = EventRow::Request{
        point, row.integer(17), row.text(18), row.integer_or_null(19), row.integer_or_null(20), row.integer(21) != 0};
  }
  return event;
}

bool concerns(const EventRow& event, const EventQuery& query) {
  const auto is_wanted = [&](const std::string& client) { return is_client(client, query.client); };
  return is_destination(event.destination, query.destination) &&
         (query.client.empty() || std::ranges::any_of(event.clients, is_wanted));
}

}  // namespace

void put_event(Database& database, const EventRow& event) {
  std::string clients;
  for (const std::string& client : event.clients) clients.append(clients.empty() ? "" : ",").append(client);
  const EventRow::Request first = event.request.value_or(EventRow::Request{});
  const auto end = event.end ? std::optional{stamp_of(*event.end)} : std::nullopt;
  database.change("REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                  event.id, event.kind, stamp_of(event.start), stamp_of(event.last), end, event.ending,
                  event.destination, event.cause, event.code, event.exception, event.mstr_code, event.requests,
                  event.count, clients, event.has_more_clients, event.was_clean, first.point, first.unit,
                  first.inbound_path, first.ethernet_record, first.mbplus_record, first.maybe_sent, event.is_simulated);
}

void end_open_events(Database& database, Time time) {
  database.change(R"(UPDATE events SET "end" = max(last, ?), ending = 'stopped' WHERE "end" IS NULL)", stamp_of(time));
}

std::vector<EventRow> find_events(Database& database, const EventQuery& query) {
  Rows rows = database.query(R"(
      SELECT * FROM events INDEXED BY events_by_start
      WHERE start <= min(?1, ?2) AND (start < ?2 OR id < ?3) AND ("end" IS NULL OR "end" >= ?4)
        AND (?5 = '' OR instr(',' || ?5 || ',', ',' || kind || ','))
      ORDER BY start DESC, id DESC)",
                             stamp_of(query.until), stamp_of(query.cursor.time), query.cursor.id, stamp_of(query.since),
                             query.kinds);
  std::vector<EventRow> found;
  while (found.size() < query.limit && rows.next()) {
    if (EventRow event = read_event(rows); concerns(event, query)) found.push_back(std::move(event));
  }
  return found;
}

std::vector<EventRow> find_events(std::vector<EventRow> open, const EventQuery& query) {
  const auto place_of = [](const EventRow& event) { return Cursor{event.start, event.id}; };
  const auto kinds = split(query.kinds, ',');
  std::erase_if(open, [&](const EventRow& event) {
    const bool has_kind = query.kinds.empty() || std::ranges::find(kinds, std::string_view{event.kind}) != kinds.end();
    return !has_kind || event.start > query.until || place_of(event) >= query.cursor || !concerns(event, query);
  });
  std::ranges::sort(open, std::greater{}, place_of);
  open.resize(std::min(open.size(), query.limit));
  return open;
}

}  // namespace mbp::journal
