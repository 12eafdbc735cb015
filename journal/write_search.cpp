#include "journal/write_search.h"

#include <set>

#include "journal/write_table.h"

namespace mbp::journal {
namespace {

/// Keeps the times of the newest writes that it is shown.
class NewestWrites {
 public:
  NewestWrites(Database& database, const WriteQuery& query) : database_{database}, query_{query} {}

  void look_at_all() {
    look_at(
        "SELECT time FROM writes WHERE time BETWEEN ?1 AND ?2 AND coalesce(last, time) >= ?3 "
        "AND ?4 IN ('', outcome) ORDER BY time DESC");
  }
  /// Of a stream's entries before `since`, only the last can have been repeated after it.
  void look_at_stream(std::int64_t stream) {
    look_at(R"(
        SELECT time FROM writes INDEXED BY writes_by_stream WHERE stream = ?5 AND time <= ?2
          AND time >= max(?1, coalesce((SELECT max(time) FROM writes WHERE stream = ?5 AND time < ?3), ?1))
          AND coalesce(last, time) >= ?3 AND ?4 IN ('', outcome) ORDER BY time DESC)",
            stream);
  }

  const std::set<std::int64_t, std::greater<>>& times() const { return times_; }

 private:
  template <class... Stream>
  void look_at(std::string_view sql, Stream... stream) {
    const std::int64_t highest = stamp_of(std::min(query_.until, query_.cursor.time - 1us));
    Rows rows = database_.query(sql, lowest(), highest, stamp_of(query_.since), query_.outcome, stream...);
    while (rows.next() && rows.integer(0) >= lowest()) {
      times_.insert(rows.integer(0));
      if (times_.size() > query_.limit) times_.erase(std::prev(times_.end()));
    }
  }

  std::int64_t lowest() const {
    if (times_.size() == query_.limit) return *times_.rbegin() + 1;
    return stamp_of(query_.since - std::chrono::ceil<Microseconds>(WriteTable::longest_repeat));
  }

  Database& database_;
  const WriteQuery& query_;
  std::set<std::int64_t, std::greater<>> times_;
};

void look_at_streams(Database& database, const WriteQuery& query, NewestWrites& newest) {
  constexpr std::string_view all = "SELECT id, function, client, destination FROM streams ORDER BY id DESC";
  constexpr std::string_view covering = R"(
      SELECT id, function, client, destination FROM streams
      WHERE address BETWEEN ?1 - ?2 AND ?1 AND address + quantity > ?1
      UNION ALL SELECT id, function, client, destination FROM streams
      WHERE shift != 0 AND address + shift BETWEEN ?1 - ?2 AND ?1 AND address + shift + quantity > ?1)";
  Rows streams =
      query.covering ? database.query(covering, query.covering->address, Span::max_quantity) : database.query(all);
  while (streams.next()) {
    const auto table = table_written_by(static_cast<std::uint8_t>(streams.integer(1)));
    if (query.covering && query.covering->table && query.covering->table != table) continue;
    if (is_client(streams.text(2), query.client) && is_destination(streams.text(3), query.destination)) {
      newest.look_at_stream(streams.integer(0));
    }
  }
}

}  // namespace

std::vector<WriteRow> find_writes(Database& database, const WriteQuery& query) {
  NewestWrites newest{database, query};
  if (query.covering || !query.client.empty() || !query.destination.empty()) {
    look_at_streams(database, query, newest);
  } else {
    newest.look_at_all();
  }

  std::vector<WriteRow> found;
  found.reserve(newest.times().size());
  for (const std::int64_t time : newest.times()) {
    Rows row = database.query(
        "SELECT coalesce(last, time), count, client, role, destination, request, outcome, code, exception, simulated, "
        "shift "
        "FROM writes JOIN streams ON streams.id = stream WHERE time = ?",
        time);
    if (!row.next()) continue;
    found.push_back({time_at(time), time_at(row.integer(0)), row.integer(1), row.text(2), row.text(3), row.text(4),
                     row.bytes(5), row.text(6), row.text(7), row.integer(8), row.integer(9) != 0, row.integer(10)});
  }
  return found;
}

}  // namespace mbp::journal
