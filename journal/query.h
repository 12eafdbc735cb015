#pragma once

#include "journal/rows.h"
#include "journal/written.h"

/// What to search for. Results are newest first, and an empty text matches all.
namespace mbp::journal {

/// A row's place in the order of a list.
struct Cursor {
  Time time;
  std::int64_t id = 0;

  static Expected<Cursor> parse(std::string_view text);
  std::string to_string() const;
  auto operator<=>(const Cursor&) const = default;
};

struct Page {
  static constexpr std::size_t max_limit = 10000;
  /// Far enough from the ends of the type for any sum with a span of days.
  static constexpr Time earliest = time_at(INT64_MIN / 2), latest = time_at(INT64_MAX / 2);

  /// All that overlaps this span.
  Time since = earliest, until = latest;
  /// Only what follows it in the list.
  Cursor cursor{latest};
  std::size_t limit = 200;
};

constexpr std::array<std::string_view, 16> event_kinds{
    "outage", "unanswered", "exception", "refusal",       "overload", "link", "line",  "programming",
    "backup", "script",     "role",      "configuration", "start",    "stop", "clock", "gap"};

struct EventQuery : Page {
  std::string kinds;  ///< with commas between
  std::string client, destination;
  bool only_open = false;
};

struct WriteQuery : Page {
  std::optional<Register> covering;
  std::string client, destination, outcome;
};

struct FiguresQuery : Page {
  std::chrono::minutes step{1};
};

/// "10.1.7.9" and "console" both find "console 10.1.7.9".
bool is_client(std::string_view name, std::string_view wanted);
/// Its first words will do: "10.1.7.70" finds "10.1.7.70:502 unit 1", and "serial port 1" all its slaves.
bool is_destination(std::string_view name, std::string_view wanted);

}  // namespace mbp::journal
