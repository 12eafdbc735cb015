#pragma once

#include <tuple>

#include "journal/database.h"
#include "journal/wording.h"
#include "journal/written.h"

namespace mbp::journal {

/// Adds writes to the journal. A write that repeats its stream's last only adds to that entry's count, unless someone
/// has changed those registers in between: then the order tells who wrote the value that is there now.
class WriteTable {
 public:
  /// Then a repeat begins a new entry. So a search by time knows how far to look back, and old entries can go.
  static constexpr Duration longest_repeat = 24h;
  /// Streams whose last write is remembered.
  static constexpr std::size_t max_remembered = 8192;

  /// Inside a transaction. Returns how many entries are new.
  std::int64_t add(Database& database, const routing::WriteBatch& batch, const Epoch& epoch);
  /// After a rollback.
  void forget_all() { *this = {}; }
  /// These have been removed. They are in ascending order.
  void forget_streams(const std::vector<std::int64_t>& ids);

 private:
  /// The newest entry of a stream.
  struct Entry {
    Time time, last;
    Bytes request;
    routing::WriteBatch::Result result;
    bool takes_repeats = false;
    bool was_repeated = false;
    std::int64_t unsaved_repeats = 0;
  };

  struct Stream {
    std::int64_t id = 0;
    Entry newest;
    std::int64_t unsaved_entries = 0;
    bool has_changed = false;
  };

  /// The device's span, the function, the client, its role, whether the destination is simulated, and the shift.
  using Key = std::tuple<Span, std::uint8_t, std::string, std::string, bool, std::int32_t>;

  struct Destination {
    std::map<Key, Stream> streams;
    std::int32_t longest_span = 0;
  };

  struct Names {
    std::string destination, client, role;
    bool is_simulated = false;
    std::int32_t shift = 0;
  };

  void add(Database& database, const Names& names, ByteView request, routing::WriteBatch::Result result, Time time);
  Stream& stream_for(Database& database, Destination& destination, const Names& names, ByteView request);
  void insert(Database& database, Stream& stream, std::int64_t count);
  void save_repeats(Database& database, Stream& stream);
  void save_changes(Database& database);
  void make_room();
  template <class Unwanted>
  void forget_if(const Unwanted& is_unwanted);

  std::map<std::string, Destination> destinations_;
  std::size_t remembered_ = 0;
  std::vector<Stream*> changed_;
  Time last_inserted_;
  std::int64_t added_ = 0;
};

}  // namespace mbp::journal
