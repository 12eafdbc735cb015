#pragma once

#include <deque>
#include <map>

#include "base/address.h"
#include "json/json_text.h"
#include "web/auth/state_files.h"
#include "web/clock.h"

namespace mbp::web {

using json::Json;
using json::json_text;

/// Who changed or wrote what: one JSON object a line in audit.log, which becomes audit.log.1 when it is full.
class Audit {
 public:
  static constexpr std::size_t max_file_bytes = 1 << 20;
  static constexpr std::size_t max_detail_bytes = 1000;
  /// Entries that wait in memory while the disk takes none.
  static constexpr std::size_t max_unsaved = 1000;
  /// So many failed logins in a row get an entry each, and after that one for each `failed_login_interval`.
  static constexpr int failed_login_burst = 20;
  static constexpr Duration failed_login_interval = 1min;
  /// An entry that counts failed logins names so many users and addresses.
  static constexpr std::size_t max_named_guessers = 10;

  struct Entry {
    std::string user;
    IpAddress source;
    std::string action;
    std::string detail;
    bool ok = true;
  };

  struct Query {
    std::size_t limit = 200;
    std::optional<std::uint64_t> cursor;  ///< only entries that are older than the one with this
    std::optional<WallTime> since, until;
    std::string search;  ///< words that must all occur, in either case
  };

  Audit(StateFiles& folder, const Clock& clock) : folder_{folder}, clock_{clock} {}
  ~Audit();

  void record(const Entry& entry);
  /// Past the limit, failures are only counted, so that a stranger cannot push the real entries out. The count becomes
  /// an entry before any other does, and whenever the log is read.
  void record_failed_login(std::string user, IpAddress source);
  /// An array, newest first. `matching` gets the number of entries that match, whatever the limit and the cursor.
  Json find(const Query& query, std::size_t* matching = nullptr);

 private:
  /// Failed logins that have no entry yet.
  struct Guesses {
    std::size_t count = 0;
    Entry latest;
    WallTime time;
    std::map<std::string, std::size_t> by_guesser;
  };

  // These need the lock.
  void record_guesses();
  void store(const Entry& entry, WallTime time, std::size_t count);
  Expected<void> append(const std::string& line);
  std::string all_lines() const;
  std::uint64_t& last_number();

  StateFiles& folder_;
  const Clock& clock_;
  std::mutex mutex_;
  std::deque<std::string> unsaved_;
  std::optional<std::uint64_t> last_number_;
  /// Each entry for a failed login moves it on by the interval.
  TimePoint failed_logins_paid_until_ = TimePoint::min();
  Guesses guesses_;
};

}  // namespace mbp::web
