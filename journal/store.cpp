#include "journal/store.h"

#include <algorithm>

#include "journal/event_table.h"
#include "journal/format.h"
#include "journal/minute_table.h"

namespace mbp::journal {
namespace {

constexpr std::array<std::string_view, 4> run_state_names{"new", "running", "stopped", "off"};

std::int64_t pages_allowed_by(const config::JournalSettings& settings) {
  return (std::int64_t{settings.max_size_mb} * 1'000'000 - log_allowance) / page_size;
}

}  // namespace

Store::Store(const std::filesystem::path& file)
    : database_{open_or_create(file)}, writes_{database_.number("SELECT sum(entries) FROM streams").value_or(0)} {}

RunState Store::state() {
  Rows row = database_.query("SELECT state FROM run");
  const std::string name = row.next() ? row.text(0) : "";
  const auto* const known = std::ranges::find(run_state_names, std::string_view{name});
  return known == run_state_names.end() ? RunState::never_ran : static_cast<RunState>(known - run_state_names.begin());
}

std::optional<Time> Store::last_written() {
  return last_figures(database_);
}

template <class Work>
void Store::in_transaction(const Work& work) {
  const std::int64_t writes_before = writes_;
  try {
    database_.change("BEGIN IMMEDIATE");
    work();
    database_.change("COMMIT");
  } catch (...) {
    database_.roll_back();
    write_table_.forget_all();
    writes_ = writes_before;
    throw;
  }
}

void Store::add(const Commit& commit) {
  in_transaction([&] {
    if (commit.end_open_events_at) end_open_events(database_, *commit.end_open_events_at);
    for (const EventRow& event : commit.events) put_event(database_, event);
    writes_ += write_table_.add(database_, commit.writes, commit.epoch);
    for (const Figures& figures : commit.figures) add_figures(database_, figures);
    if (commit.state)
      database_.change("UPDATE run SET state = ?", run_state_names.at(static_cast<std::size_t>(*commit.state)));
  });
  writes_since_trim_ += std::ssize(commit.writes.writes);
  events_since_check_ += std::ssize(commit.events);
}

bool Store::empty_log() {
  try {
    return database_.number("PRAGMA wal_checkpoint(TRUNCATE)") == 0;
  } catch (const DatabaseError&) {
    return false;
  }
}

/// A hundredth more than must go, so that this is not needed with every batch.
std::int64_t Store::excess_writes(const config::JournalSettings& settings) {
  const std::int64_t used =
      database_.number("PRAGMA page_count").value_or(0) - database_.number("PRAGMA freelist_count").value_or(0);
  const std::int64_t allowed = pages_allowed_by(settings);
  const std::int64_t most =
      std::min<std::int64_t>(settings.max_writes, used > allowed ? writes_ * allowed / used : INT64_MAX);
  return writes_ > most ? writes_ - most + most / 100 : 0;
}

std::int64_t Store::account_for(const RemovedWrites& removed) {
  writes_ -= removed.entries;
  write_table_.forget_streams(removed.streams);
  return removed.entries;
}

bool Store::trim(const config::JournalSettings& settings, Time now) {
  constexpr std::int64_t events_between_checks = 200;
  const bool is_check_due = checked_settings_ != settings || std::chrono::abs(now - checked_) >= age_check_interval ||
                            events_since_check_ >= events_between_checks;
  const std::int64_t most = trim_step + std::exchange(writes_since_trim_, 0);
  if (!is_check_due && excess_writes(settings) == 0) return false;

  std::int64_t old = 0;
  std::int64_t chatty = 0;
  in_transaction([&] {
    if (is_check_due) {
      trim_events_and_minutes(database_, settings, now);
      old = account_for(remove_old_writes(database_, now - std::chrono::days{settings.keep_days}, most));
    }
    if (const std::int64_t excess = std::min(excess_writes(settings), most - old); excess > 0) {
      chatty = account_for(remove_chattiest_writes(database_, excess));
    }
    const std::int64_t spare = database_.number("PRAGMA page_count").value_or(0) - pages_allowed_by(settings);
    if (spare > 0) database_.execute(fmt::format("PRAGMA incremental_vacuum({})", spare));
  });
  if (old == most) return true;
  if (is_check_due) {
    checked_settings_ = settings;
    checked_ = now;
    events_since_check_ = 0;
  }
  return chatty > 0 && excess_writes(settings) > 0;
}

}  // namespace mbp::journal
