#pragma once

#include <concepts>
#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>

#include "base/bytes.h"

struct sqlite3;
struct sqlite3_stmt;

/// As much of SQLite as the journal needs. Every call throws `DatabaseError` if it fails.
namespace mbp::journal {

class DatabaseError : public std::runtime_error {
 public:
  enum class Kind { other, damaged, full };

  explicit DatabaseError(const std::string& message, Kind kind = Kind::other)
      : std::runtime_error{message}, kind_{kind} {}

  Kind kind() const { return kind_; }

 private:
  Kind kind_;
};

/// One run of a statement. Texts and bytes that are bound to it must outlive its last `next`.
class Rows {
 public:
  explicit Rows(sqlite3_stmt* statement);

  /// Each fills the next parameter.
  void bind(std::int64_t number);
  void bind(std::integral auto number) { bind(static_cast<std::int64_t>(number)); }
  void bind(double number);
  void bind(std::string_view text);
  void bind(ByteView bytes);
  void bind(std::nullopt_t /*null*/);
  template <class Value>
  void bind(const std::optional<Value>& value) {
    if (!value) return bind(std::nullopt);
    bind(*value);
  }

  bool next();

  std::int64_t integer(int column) const;
  std::optional<std::int64_t> integer_or_null(int column) const;
  double real(int column) const;
  std::string text(int column) const;
  Bytes bytes(int column) const;

 private:
  void check(int result) const;

  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_;
  int bound_ = 0;
};

/// One connection, for one thread at a time.
class Database {
 public:
  enum class Access { read, write };

  /// The file must exist.
  Database(const std::filesystem::path& file, Access access);

  /// Any number of statements, without parameters.
  void execute(const std::string& sql);

  /// The statement is prepared once, and kept.
  template <class... Values>
  Rows query(std::string_view sql, const Values&... values) {
    Rows rows{prepared(sql)};
    (rows.bind(values), ...);
    return rows;
  }
  /// Returns how many rows it changed.
  template <class... Values>
  std::int64_t change(std::string_view sql, const Values&... values) {
    query(sql, values...).next();
    return changes();
  }
  /// The first column of the first row. Empty if that is null, or there is none.
  template <class... Values>
  std::optional<std::int64_t> number(std::string_view sql, const Values&... values) {
    Rows rows = query(sql, values...);
    return rows.next() ? rows.integer_or_null(0) : std::nullopt;
  }

  std::int64_t changes() const;
  std::int64_t last_row_id() const;
  /// Ends a transaction that is open, if it can. It does not throw.
  void roll_back();
  /// Whether the file has been removed or renamed since it was opened.
  bool has_moved() const;
  /// Whether closing moves the write-ahead log into the file. At first it does not, so a damaged file stays as it is.
  void checkpoint_on_close(bool wanted);

 private:
  using Statement = std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)>;

  sqlite3_stmt* prepared(std::string_view sql);

  std::unique_ptr<sqlite3, int (*)(sqlite3*)> connection_;
  std::map<std::string, Statement, std::less<>> statements_;
};

}  // namespace mbp::journal
