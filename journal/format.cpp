#include "journal/format.h"

#include <fcntl.h>

#include "base/files.h"
#include "routing/reports.h"

namespace mbp::journal {
namespace {

constexpr std::int64_t application_id = 0x4D42504A;  // "MBPJ"
/// A check of a larger file would hold up the first entries. Its damage shows when it is touched.
constexpr std::int64_t largest_checked = 16 << 20;

static_assert(routing::latency_bounds.size() == 14, "minutes.latency_buckets has a number for each");

constexpr std::string_view tables = R"(
CREATE TABLE run (state TEXT NOT NULL);  -- one row: new, running, stopped or off
INSERT INTO run VALUES ('new');

CREATE TABLE events (  -- all times are microseconds since 1970, UTC
  id INTEGER PRIMARY KEY, kind TEXT NOT NULL, start INTEGER NOT NULL, last INTEGER NOT NULL, "end" INTEGER,
  ending TEXT, destination TEXT, cause TEXT, code TEXT, exception INTEGER, mstr_code INTEGER,
  requests INTEGER, count INTEGER, clients TEXT, more_clients INTEGER, clean INTEGER,
  point TEXT, unit INTEGER, inbound_path TEXT, ethernet_record INTEGER, mbplus_record INTEGER, maybe_sent INTEGER,
  simulated INTEGER);
CREATE INDEX events_by_start ON events (start);

CREATE TABLE streams (  -- one client's writes to one span of addresses
  id INTEGER PRIMARY KEY, address INTEGER NOT NULL, quantity INTEGER NOT NULL, function INTEGER NOT NULL,
  destination TEXT NOT NULL, client TEXT NOT NULL, role TEXT NOT NULL, simulated INTEGER NOT NULL,
  shift INTEGER NOT NULL,  -- of the device's address from the client's
  entries INTEGER NOT NULL,
  UNIQUE (address, quantity, function, destination, client, role, simulated, shift));
CREATE INDEX shifted_streams ON streams (address + shift) WHERE shift != 0;

CREATE TABLE writes (  -- last is null without a repeat; request is the PDU
  time INTEGER PRIMARY KEY, stream INTEGER NOT NULL, last INTEGER, count INTEGER NOT NULL,
  request BLOB NOT NULL, outcome TEXT NOT NULL, code TEXT NOT NULL, exception INTEGER NOT NULL);
CREATE INDEX writes_by_stream ON writes (stream);

CREATE TABLE minutes (
  time INTEGER PRIMARY KEY, last INTEGER, measured INTEGER, requests INTEGER, errors INTEGER, exceptions INTEGER,
  writes INTEGER, latency_sum INTEGER, latency_buckets TEXT, busy INTEGER, busiest TEXT);
)";

/// SQLite would make it readable for all. It gives its other files the same permissions.
void make_if_absent(const std::filesystem::path& file) {
  const Descriptor made{::open(file.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600)};
  if (!made && errno != EEXIST) throw DatabaseError{last_error()};
}

/// SQLite would take it for a new file, and delete the log with the newest entries.
void refuse_if_emptied(const std::filesystem::path& file) {
  std::error_code error;
  if (std::filesystem::file_size(file, error) != 0) return;
  if (std::filesystem::file_size(file.string() + "-wal", error) > 0 && !error) {
    throw DatabaseError{"it is empty, but its write-ahead log is not", DatabaseError::Kind::damaged};
  }
}

void check_contents(Database& database) {
  if (database.number("PRAGMA application_id") != application_id) {
    throw DatabaseError{"it is another program's database", DatabaseError::Kind::damaged};
  }
  if (const std::int64_t version = database.number("PRAGMA user_version").value_or(0); version != format_version) {
    throw DatabaseError{fmt::format("it has format {}, and this release knows format {}; move it away, or upgrade",
                                    version, format_version)};
  }
  if (database.number("PRAGMA page_count") > largest_checked / page_size) return;
  Rows verdict = database.query("PRAGMA quick_check(1)");
  if (!verdict.next() || verdict.text(0) != "ok") {
    throw DatabaseError{"it fails SQLite's check", DatabaseError::Kind::damaged};
  }
}

}  // namespace

Database open_or_create(const std::filesystem::path& file) {
  refuse_if_emptied(file);
  make_if_absent(file);
  Database database{file, Database::Access::write};
  // Each commit writes whole pages, so small ones spare a flash card. This counts only for a file that is still empty.
  database.execute(fmt::format("PRAGMA page_size = {}", page_size));
  const bool is_new = database.number("SELECT count(*) FROM sqlite_schema") == 0;
  if (is_new) {
    database.execute("PRAGMA auto_vacuum = INCREMENTAL");
  } else {
    check_contents(database);
  }
  // A commit does not wait for the disk. A power cut may take the last ones, and leaves the file sound.
  database.execute(
      fmt::format("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = {}; PRAGMA "
                  "cache_size = -1024",
                  log_allowance));
  if (is_new) {
    database.execute(fmt::format("BEGIN; {} PRAGMA application_id = {}; PRAGMA user_version = {}; COMMIT", tables,
                                 application_id, format_version));
  }
  return database;
}

}  // namespace mbp::journal
