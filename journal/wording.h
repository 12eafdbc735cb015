#pragma once

#include "journal/rows.h"
#include "routing/observers/journal/batch.h"

/// Puts the data path's plain values into the words and dates that are stored.
namespace mbp::journal {

/// Ties one run of the daemon to the calendar.
struct Epoch {
  TimePoint started;
  std::int64_t first_id = 0;
  Microseconds offset{};  ///< of the calendar from the monotonic clock

  static Epoch beginning(TimePoint time, Time date) {
    return {time, stamp_of(date), date.time_since_epoch() - std::chrono::floor<Microseconds>(time.time_since_epoch())};
  }

  Time date_of(TimePoint time) const {
    return Time{std::chrono::floor<Microseconds>(time.time_since_epoch()) + offset};
  }
  /// The data path's events get the even ones, and the journal's own the odd. So no two runs share an id.
  std::int64_t id_of(std::uint64_t number, bool is_own) const {
    return first_id + 2 * static_cast<std::int64_t>(number) + (is_own ? 1 : 0);
  }
};

EventRow row_of(const routing::Event& event, const Epoch& epoch);

/// "10.1.7.9", "node 7", "serial port 1" or "console 10.1.7.9".
std::string client_name(const routing::Origin& origin);
std::string destination_name(const routing::WriteBatch::Party& party);
std::string_view outcome_name(routing::WriteBatch::Outcome outcome);
/// Empty if the destination replied.
std::string_view cause_name(const routing::WriteBatch::Result& result);
/// Why it failed, or nothing.
std::string cause_of(const WriteRow& write);

}  // namespace mbp::journal
