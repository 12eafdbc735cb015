#pragma once

#include "config/journal_settings.h"
#include "journal/trimming.h"
#include "journal/write_table.h"

namespace mbp::journal {

/// How the journal was left.
enum class RunState { never_ran, running, stopped, off };

/// What one transaction adds.
struct Commit {
  Epoch epoch;
  std::optional<Time> end_open_events_at;  ///< before anything is added
  std::vector<EventRow> events;
  routing::WriteBatch writes;
  std::vector<Figures> figures;
  std::optional<RunState> state;
};

/// The journal's file, open for writing. A call that throws `DatabaseError` has changed nothing.
class Store {
 public:
  /// Entries that one call of `trim` removes, beyond as many as were added since the last.
  static constexpr std::int64_t trim_step = 20'000;
  static constexpr Duration age_check_interval = 10min;

  explicit Store(const std::filesystem::path& file);

  RunState state();
  std::optional<Time> last_written();
  std::int64_t writes() const { return writes_; }
  bool has_moved() const { return database_.has_moved(); }

  void add(const Commit& commit);
  /// True if there is more to do.
  bool trim(const config::JournalSettings& settings, Time now);
  /// Moves the write-ahead log into the file, wherever that is now. False if it could not.
  bool empty_log();
  /// Lets the destructor leave all in one file.
  void close_cleanly() { database_.checkpoint_on_close(true); }

 private:
  template <class Work>
  void in_transaction(const Work& work);
  std::int64_t excess_writes(const config::JournalSettings& settings);
  std::int64_t account_for(const RemovedWrites& removed);

  Database database_;
  WriteTable write_table_;
  std::int64_t writes_ = 0;
  std::int64_t writes_since_trim_ = 0, events_since_check_ = 0;
  std::optional<config::JournalSettings> checked_settings_;
  Time checked_;
};

}  // namespace mbp::journal
