#include "journal/recorder.h"

#include <mutex>

#include "base/log.h"
#include "base/version.h"
#include "journal/files.h"

namespace mbp::journal {

Recorder::Recorder(std::filesystem::path state_folder, FileAccess& access, WithBridge with_bridge,
                   std::function<Time()> calendar, const Epoch& epoch)
    : folder_{std::move(state_folder)},
      access_{access},
      with_bridge_{std::move(with_bridge)},
      calendar_{std::move(calendar)},
      epoch_{epoch} {}

bool Recorder::step(const config::JournalSettings& settings, Occasion occasion) {
  bool has_more = false;
  // A damaged file is set aside at the first try, and the second makes a new one.
  for (int tries = 0; tries < 2; ++tries) {
    try {
      if (settings.enabled) {
        has_more = record(settings, occasion);
      } else {
        switch_off();
      }
      if (!std::exchange(failure_, {}).empty() && settings.enabled) log::info("the journal is written again");
      break;
    } catch (const DatabaseError& error) {
      give_up_on(error);
      if (!settings.enabled) close();
      if (settings.enabled && error.kind() != DatabaseError::Kind::damaged) break;
    }
  }
  health_.state = !settings.enabled ? Health::State::off : failure_.empty() ? Health::State::ok : Health::State::failed;
  update_health();
  return has_more;
}

bool Recorder::record(const config::JournalSettings& settings, Occasion occasion) {
  is_first_step_ = false;
  if (store_ && access_.is_damaged) throw DatabaseError{"a search could not read it", DatabaseError::Kind::damaged};
  if (store_ && store_->has_moved()) leave_moved_file();
  if (!store_) open();
  if (is_refused_) save();

  // Without the last entries the stop is not a clean one, and the next start must mark a gap.
  if (!collect(std::exchange(lacks_open_events_, false))) return false;
  if (occasion == Occasion::stop) {
    finish(RunState::stopped);
    return false;
  }
  if (!unsaved_.events.empty() || !unsaved_.writes.writes.empty() ||
      (occasion == Occasion::interval && meter_.is_worth_a_commit())) {
    save();
  }
  return store_->trim(settings, date_for_ages());
}

void Recorder::switch_off() {
  // A journal of earlier runs must learn that this one is missing from it.
  std::error_code ignored;
  if (std::exchange(is_first_step_, false) && std::filesystem::exists(folder_ / file_name, ignored)) open();
  if (store_ && is_refused_) save();
  collect(false);
  if (store_) finish(RunState::off);
  if (!off_since_) off_since_ = calendar_();
  unsaved_ = {};
  is_refused_ = false;
  meter_.take();
}

void Recorder::open() {
  const std::lock_guard lock{access_.mutex};
  auto store = std::make_unique<Store>(folder_ / file_name);
  const RunState before = store->state();
  const Time now = calendar_();
  const Time began = has_recorded_start_ ? now : std::min(epoch_.date_of(epoch_.started), now);
  const Time last_written = std::min(store->last_written().value_or(began), began);
  store_ = std::move(store);
  access_.is_open = true;
  access_.is_damaged = false;

  if (before == RunState::off || off_since_) {
    const Time since = before == RunState::off ? last_written : off_since_.value_or(now);
    own_event("gap", since, now, "the journal was switched off");
  }
  if (before == RunState::running && !has_recorded_start_) {
    own_event("gap", last_written, began, "the bridge did not run, since it or its host had ended without a stop");
  }
  if (!why_file_is_new_.empty()) own_event("gap", now, now, std::exchange(why_file_is_new_, {}));
  if (!std::exchange(has_recorded_start_, true)) {
    EventRow& start = own_event("start", began, began, fmt::format("mbpbridge {} started", version()));
    if (before == RunState::running || before == RunState::stopped) {
      start.was_clean = before == RunState::stopped;
      start.cause += before == RunState::stopped ? "; the last stop was clean" : "; the last stop was not clean";
    }
  }
  off_since_.reset();
  unsaved_.end_open_events_at = last_written;
  unsaved_.state = RunState::running;
  lacks_open_events_ = true;
}

void Recorder::close() {
  const std::lock_guard lock{access_.mutex};
  access_.is_open = false;
  store_.reset();
}

/// Its write-ahead log has stayed behind, and SQLite would apply that to whichever file has the name now.
void Recorder::leave_moved_file() {
  const bool is_log_empty = store_->empty_log();
  close();
  std::error_code ignored;
  if (!is_log_empty) std::filesystem::remove(folder_ / fmt::format("{}-wal", file_name), ignored);
  why_file_is_new_ = "the journal's file was removed or replaced while the bridge ran";
  log::warning("{}", why_file_is_new_);
}

bool Recorder::collect(bool with_open_events) {
  routing::JournalBatch batch;
  Time date;
  const bool has_bridge = with_bridge_([&](routing::Bridge& bridge) {
    const auto open_events = with_open_events ? bridge.open_events() : std::vector<routing::Event>{};
    batch = bridge.take_journal_batch();
    batch.events.insert(batch.events.begin(), open_events.begin(), open_events.end());
    date = calendar_();
  });
  if (!has_bridge) return false;
  follow_calendar(batch.time, date);
  for (const routing::Event& event : batch.events) unsaved_.events.push_back(row_of(event, epoch_));
  note_losses(batch);
  if (const auto since = meter_.measure(batch, epoch_)) {
    own_event("gap", epoch_.date_of(*since), date,
              "the figures by the minute are missing, since the journal was held up");
  }
  unsaved_.writes = std::move(batch.writes);
  unsaved_.epoch = epoch_;
  return true;
}

void Recorder::follow_calendar(TimePoint time, Time date) {
  // Less than that is only the time between reading two clocks.
  constexpr Duration least_step = 500ms;
  if (time >= trusted_from_) recent_jump_ = {};
  const Microseconds jump = date - epoch_.date_of(time);
  if (std::chrono::abs(jump) < least_step) return;
  epoch_.offset += jump;
  recent_jump_ += jump;
  trusted_from_ = time + clock_doubt;
  own_event("clock", date, date,
            fmt::format("the host's clock was set {} by {:.1f} s", jump > 0s ? "forward" : "back",
                        std::chrono::duration<double>(std::chrono::abs(jump)).count()));
}

Time Recorder::date_for_ages() const {
  return calendar_() - std::max(recent_jump_, Microseconds{});
}

void Recorder::note_losses(const routing::JournalBatch& batch) {
  const routing::WriteBatch& writes = batch.writes;
  health_.lost_writes += writes.lost;
  health_.lost_events += batch.lost_events;
  if (writes.lost > 0) {
    const std::string cause = fmt::format("{} writes are missing, since the disk did not keep up", writes.lost);
    log::warning("in the journal, {}", cause);
    own_event("gap", epoch_.date_of(writes.first_lost), epoch_.date_of(writes.last_lost), cause).requests =
        static_cast<std::int64_t>(writes.lost);
  }
  if (batch.lost_events == 0) return;
  // That can go on for long, and is one gap.
  const Time now = epoch_.date_of(batch.time);
  EventRow& gap = own_event("gap", now, now, "events are missing, since there were too many at once");
  if (last_loss_ && now - last_loss_->last < 1min) {
    gap.id = last_loss_->id;
    gap.start = last_loss_->start;
  }
  last_loss_ = gap;
}

void Recorder::save() {
  for (Figures& figures : meter_.take()) unsaved_.figures.push_back(std::move(figures));
  is_refused_ = true;
  store_->add(unsaved_);
  is_refused_ = false;
  unsaved_ = {};
}

void Recorder::finish(RunState state) {
  const Time now = calendar_();
  if (state == RunState::stopped) own_event("stop", now, now, "the bridge was told to stop");
  unsaved_.state = state;
  save();
  store_->add({.end_open_events_at = now});
  store_->close_cleanly();
  close();
}

void Recorder::give_up_on(const DatabaseError& error) {
  std::string problem = error.what();
  if (error.kind() == DatabaseError::Kind::damaged) {
    close();
    const auto name = set_aside(folder_);
    if (name) {
      set_aside_as_ = *name;
      why_file_is_new_ = fmt::format("all before this is in {}, which is damaged: {}", *name, problem);
      log::error("the journal is damaged ({}); it is set aside as {}, and a new one begins", problem, *name);
      return;
    }
    problem += fmt::format(", and {}", name.error());
  }
  problem = fmt::format("the journal {} cannot be written: {}", (folder_ / file_name).string(), problem);
  if (std::exchange(failure_, problem) != problem) log::error("{}; routing goes on", problem);
}

void Recorder::update_health() {
  std::error_code error;
  if (!set_aside_as_.empty() && !std::filesystem::exists(folder_ / set_aside_as_, error)) set_aside_as_.clear();
  health_.problem = failure_;
  if (failure_.empty() && !set_aside_as_.empty()) {
    health_.problem =
        fmt::format("the journal was damaged, and is set aside as {}", (folder_ / set_aside_as_).string());
  }
  health_.writes = store_ ? store_->writes() : 0;
  health_.bytes = 0;
  for (const std::string_view ending : {"", "-wal"}) {
    const std::uintmax_t size = std::filesystem::file_size(folder_ / fmt::format("{}{}", file_name, ending), error);
    if (!error) health_.bytes += size;
  }
}

EventRow& Recorder::own_event(std::string kind, Time start, Time end, std::string cause) {
  return unsaved_.events.emplace_back(EventRow{.id = epoch_.id_of(++own_events_, true),
                                               .kind = std::move(kind),
                                               .start = start,
                                               .last = end,
                                               .end = end,
                                               .cause = std::move(cause)});
}

}  // namespace mbp::journal
