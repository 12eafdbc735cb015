#include "journal/database.h"

#include <fmt/core.h>
#include <sqlite3.h>

#include <system_error>

namespace mbp::journal {
namespace {

[[noreturn]] void throw_last_error(sqlite3* connection) {
  using Kind = DatabaseError::Kind;
  const int code = sqlite3_errcode(connection);
  std::string message = sqlite3_errmsg(connection);
  if (const int number = sqlite3_system_errno(connection); number != 0 && code == SQLITE_IOERR) {
    message += fmt::format(" ({})", std::generic_category().message(number));
  }
  if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB) throw DatabaseError{message, Kind::damaged};
  throw DatabaseError{message, code == SQLITE_FULL ? Kind::full : Kind::other};
}

}  // namespace

Rows::Rows(sqlite3_stmt* statement) : statement_{statement, sqlite3_reset} {}

void Rows::check(int result) const {
  if (result != SQLITE_OK) throw_last_error(sqlite3_db_handle(statement_.get()));
}

void Rows::bind(std::int64_t number) {
  check(sqlite3_bind_int64(statement_.get(), ++bound_, number));
}

void Rows::bind(double number) {
  check(sqlite3_bind_double(statement_.get(), ++bound_, number));
}

void Rows::bind(std::string_view text) {
  // A null pointer would bind NULL.
  const char* start = text.empty() ? "" : text.data();
  check(sqlite3_bind_text(statement_.get(), ++bound_, start, static_cast<int>(text.size()), SQLITE_STATIC));
}

void Rows::bind(ByteView bytes) {
  const void* start = bytes.empty() ? static_cast<const void*>("") : bytes.data();
  check(sqlite3_bind_blob(statement_.get(), ++bound_, start, static_cast<int>(bytes.size()), SQLITE_STATIC));
}

void Rows::bind(std::nullopt_t /*null*/) {
  check(sqlite3_bind_null(statement_.get(), ++bound_));
}

bool Rows::next() {
  const int result = sqlite3_step(statement_.get());
  if (result != SQLITE_ROW && result != SQLITE_DONE) check(result);
  return result == SQLITE_ROW;
}

std::int64_t Rows::integer(int column) const {
  return sqlite3_column_int64(statement_.get(), column);
}

std::optional<std::int64_t> Rows::integer_or_null(int column) const {
  if (sqlite3_column_type(statement_.get(), column) == SQLITE_NULL) return std::nullopt;
  return integer(column);
}

double Rows::real(int column) const {
  return sqlite3_column_double(statement_.get(), column);
}

std::string Rows::text(int column) const {
  const Bytes letters = bytes(column);
  return {letters.begin(), letters.end()};
}

Bytes Rows::bytes(int column) const {
  const auto* start = static_cast<const std::uint8_t*>(sqlite3_column_blob(statement_.get(), column));
  return start == nullptr ? Bytes{} : Bytes(start, start + sqlite3_column_bytes(statement_.get(), column));
}

Database::Database(const std::filesystem::path& file, Access access) : connection_{nullptr, sqlite3_close} {
  constexpr int lock_wait_ms = 1000;
  const int flags = SQLITE_OPEN_NOMUTEX | (access == Access::read ? SQLITE_OPEN_READONLY : SQLITE_OPEN_READWRITE);
  sqlite3* opened = nullptr;
  // A relative name that starts with "file:" would be taken for a URI.
  const int result = sqlite3_open_v2(("." / file).c_str(), &opened, flags, nullptr);
  connection_.reset(opened);
  if (result != SQLITE_OK) throw_last_error(opened);
  sqlite3_busy_timeout(opened, lock_wait_ms);
  checkpoint_on_close(false);
}

void Database::execute(const std::string& sql) {
  if (sqlite3_exec(connection_.get(), sql.c_str(), nullptr, nullptr, nullptr) != SQLITE_OK) {
    throw_last_error(connection_.get());
  }
}

sqlite3_stmt* Database::prepared(std::string_view sql) {
  if (const auto known = statements_.find(sql); known != statements_.end()) return known->second.get();
  sqlite3_stmt* statement = nullptr;
  if (sqlite3_prepare_v2(connection_.get(), sql.data(), static_cast<int>(sql.size()), &statement, nullptr) !=
      SQLITE_OK) {
    throw_last_error(connection_.get());
  }
  statements_.emplace(sql, Statement{statement, sqlite3_finalize});
  return statement;
}

std::int64_t Database::changes() const {
  return sqlite3_changes64(connection_.get());
}

std::int64_t Database::last_row_id() const {
  return sqlite3_last_insert_rowid(connection_.get());
}

void Database::roll_back() {
  sqlite3_exec(connection_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
}

bool Database::has_moved() const {
  int moved = 0;
  sqlite3_file_control(connection_.get(), "main", SQLITE_FCNTL_HAS_MOVED, &moved);
  return moved != 0;
}

void Database::checkpoint_on_close(bool wanted) {
  sqlite3_db_config(connection_.get(), SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, wanted ? 0 : 1, nullptr);
}

}  // namespace mbp::journal
