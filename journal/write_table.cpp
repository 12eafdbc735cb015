#include "journal/write_table.h"

#include <algorithm>

namespace mbp::journal {
namespace {

bool may_have_changed_values(const routing::WriteBatch::Result& result) {
  using Outcome = routing::WriteBatch::Outcome;
  // A gateway's 0B leaves open whether the device got the request.
  return result.outcome == Outcome::ok || result.outcome == Outcome::unknown ||
         (result.outcome == Outcome::exception &&
          result.exception == static_cast<int>(modbus::Exception::target_failed));
}

}  // namespace

std::int64_t WriteTable::add(Database& database, const routing::WriteBatch& batch, const Epoch& epoch) {
  std::vector<Names> names;
  names.reserve(batch.parties.size());
  for (const auto& party : batch.parties) {
    names.push_back({destination_name(party), client_name(party.origin), party.role,
                     batch.is_mbplus_simulated && std::holds_alternative<bus::Path>(party.target), party.shift});
  }
  for (const auto& write : batch.writes) {
    if (remembered_ >= max_remembered) {
      save_changes(database);
      make_room();
    }
    add(database, names[write.party], batch.request_of(write), write.result, epoch.date_of(write.time));
  }
  save_changes(database);
  return std::exchange(added_, 0);
}

void WriteTable::add(Database& database, const Names& names, ByteView request, routing::WriteBatch::Result result,
                     Time time) {
  Destination& destination = destinations_[names.destination];
  Stream& stream = stream_for(database, destination, names, request);
  if (!std::exchange(stream.has_changed, true)) changed_.push_back(&stream);
  Entry& entry = stream.newest;
  if (entry.takes_repeats && entry.result == result && std::ranges::equal(entry.request, request) &&
      time >= entry.time - 1s && time - entry.time < longest_repeat) {
    entry.last = std::max(entry.last, time);
    entry.was_repeated = true;
    ++entry.unsaved_repeats;
    return;
  }

  save_repeats(database, stream);
  const Span span = Span::of(request).shifted(names.shift);
  if (may_have_changed_values(result)) {
    const Key first{Span{span.table, span.address - destination.longest_span, 0}, 0, {}, {}, false, 0};
    for (auto other = destination.streams.lower_bound(first); other != destination.streams.end(); ++other) {
      const Span& others = std::get<Span>(other->first);
      if (others.table != span.table || others.address >= span.address + span.quantity) break;
      Entry& overwritten = other->second.newest;
      if (others.overlaps(span) && may_have_changed_values(overwritten.result) &&
          (others != span || !std::ranges::equal(overwritten.request, request))) {
        overwritten.takes_repeats = false;
      }
    }
  }
  entry = {
      .time = time, .last = time, .request = {request.begin(), request.end()}, .result = result, .takes_repeats = true};
  insert(database, stream, 1);
}

WriteTable::Stream& WriteTable::stream_for(Database& database, Destination& destination, const Names& names,
                                           ByteView request) {
  const Span span = Span::of(request);
  const std::uint8_t function = request.empty() ? 0 : request[0];
  const auto [place, is_new] = destination.streams.try_emplace(
      Key{span.shifted(names.shift), function, names.client, names.role, names.is_simulated, names.shift});
  Stream& stream = place->second;
  if (!is_new) return stream;
  ++remembered_;
  destination.longest_span = std::max(destination.longest_span, span.quantity);
  const auto known = database.number(
      "SELECT id FROM streams WHERE (address, quantity, function, destination, client, role, simulated, shift) "
      "= (?, ?, ?, ?, ?, ?, ?, ?)",
      span.address, span.quantity, function, names.destination, names.client, names.role, names.is_simulated,
      names.shift);
  if (!known) {
    database.change("INSERT INTO streams VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, 0)", span.address, span.quantity,
                    function, names.destination, names.client, names.role, names.is_simulated, names.shift);
  }
  stream.id = known.value_or(database.last_row_id());
  return stream;
}

void WriteTable::insert(Database& database, Stream& stream, std::int64_t count) {
  Entry& entry = stream.newest;
  // The time is the key, so writes that ended together are put a microsecond apart.
  if (entry.time <= last_inserted_ && last_inserted_ - entry.time < 1s) entry.time = last_inserted_ + 1us;
  const std::int64_t last = stamp_of(std::max(entry.time, entry.last));
  constexpr std::string_view sql =
      "INSERT OR IGNORE INTO writes VALUES (?1, ?2, iif(?4 > 1, ?3, NULL), ?4, ?5, ?6, ?7, ?8)";
  while (database.change(sql, stamp_of(entry.time), stream.id, last, count, ByteView{entry.request},
                         outcome_name(entry.result.outcome), cause_name(entry.result), entry.result.exception) == 0) {
    entry.time += 1us;
  }
  last_inserted_ = entry.time;
  ++stream.unsaved_entries;
  ++added_;
}

void WriteTable::save_repeats(Database& database, Stream& stream) {
  Entry& entry = stream.newest;
  const std::int64_t repeats = std::exchange(entry.unsaved_repeats, 0);
  if (repeats == 0) return;
  if (database.change("UPDATE writes SET last = max(time, ?), count = count + ? WHERE time = ?", stamp_of(entry.last),
                      repeats, stamp_of(entry.time)) == 0) {
    insert(database, stream, repeats);  // it has been trimmed away
  }
}

void WriteTable::save_changes(Database& database) {
  for (Stream* stream : std::exchange(changed_, {})) {
    save_repeats(database, *stream);
    stream->has_changed = false;
    if (const std::int64_t entries = std::exchange(stream->unsaved_entries, 0); entries > 0) {
      database.change("UPDATE streams SET entries = entries + ? WHERE id = ?", entries, stream->id);
    }
  }
}

template <class Unwanted>
void WriteTable::forget_if(const Unwanted& is_unwanted) {
  for (auto& [name, destination] : destinations_) {
    remembered_ -= std::erase_if(destination.streams, [&](const auto& stream) { return is_unwanted(stream.second); });
  }
  std::erase_if(destinations_, [](const auto& destination) { return destination.second.streams.empty(); });
}

void WriteTable::make_room() {
  forget_if([](const Stream& stream) { return !stream.newest.was_repeated; });
  if (remembered_ > max_remembered / 4 * 3) forget_if([](const Stream& /*any*/) { return true; });
}

void WriteTable::forget_streams(const std::vector<std::int64_t>& ids) {
  if (!ids.empty()) forget_if([&](const Stream& stream) { return std::ranges::binary_search(ids, stream.id); });
}

}  // namespace mbp::journal
