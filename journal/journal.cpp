#include "journal/journal.h"

#include <pthread.h>

#include <condition_variable>
#include <mutex>
#include <thread>
#include <tuple>

#include "base/log.h"
#include "journal/event_table.h"
#include "journal/files.h"
#include "journal/minute_table.h"
#include "journal/recorder.h"
#include "journal/write_search.h"

namespace mbp::journal {
namespace {

using SteadyClock = std::chrono::steady_clock;

Time calendar_now() {
  return std::chrono::floor<Microseconds>(std::chrono::system_clock::now());
}

}  // namespace

struct Journal::Parts {
  Parts(std::filesystem::path state_folder, WithBridge visit)
      : folder{std::move(state_folder)}, with_bridge{std::move(visit)} {}

  void run();
  bool visit_bridge(const std::function<void(routing::Bridge&)>& action);
  void catch_up();
  Health current_health() const;
  template <class Find>
  auto search(const Find& find) -> Expected<decltype(find(std::declval<Database&>()))>;

  const std::filesystem::path folder;
  const WithBridge with_bridge;
  FileAccess access;
  std::thread thread;
  std::mutex visit_mutex;
  bool is_left_behind = false;  ///< under `visit_mutex`: the stop has not waited for the thread

  /// For all below. Nobody holds it while waiting for the disk or the data path.
  mutable std::mutex mutex;
  std::condition_variable changed;
  config::JournalSettings settings{.enabled = false};
  bool is_started = false, is_stopping = false, has_ended = false;
  std::uint64_t steps_asked = 0, steps_done = 0;
  std::optional<TimePoint> step_began;
  Health health;
  Epoch epoch = Epoch::beginning(SteadyClock::now(), calendar_now());
};

void Journal::Parts::run() {
  using Occasion = Recorder::Occasion;
  std::unique_lock lock{mutex};
  Recorder recorder{folder, access, [this](const auto& action) { return visit_bridge(action); }, calendar_now, epoch};
  TimePoint due = SteadyClock::now();
  for (Occasion occasion = Occasion::interval; occasion != Occasion::stop;) {
    changed.wait_until(lock, due, [&] { return is_stopping || steps_asked > steps_done; });
    const TimePoint now = SteadyClock::now();
    occasion = is_stopping ? Occasion::stop : now >= due ? Occasion::interval : Occasion::search;
    if (now >= due) due = now + interval;
    const config::JournalSettings in_force = settings;
    const std::uint64_t asked = steps_asked;
    step_began = now;

    lock.unlock();
    if (recorder.step(in_force, occasion)) due = now;
    lock.lock();

    step_began.reset();
    health = recorder.health();
    epoch = recorder.epoch();
    steps_done = asked;
    changed.notify_all();
  }
}

bool Journal::Parts::visit_bridge(const std::function<void(routing::Bridge&)>& action) {
  const std::lock_guard lock{visit_mutex};
  return !is_left_behind && with_bridge(action);
}

/// So that a search finds what happened a moment ago.
void Journal::Parts::catch_up() {
  constexpr Duration longest_wait = 500ms;
  std::unique_lock lock{mutex};
  const Health::State state = current_health().state;
  if (is_stopping || (state != Health::State::ok && state != Health::State::starting)) return;
  const std::uint64_t wanted = ++steps_asked;
  changed.notify_all();
  changed.wait_for(lock, state == Health::State::starting ? slow_step : longest_wait,
                   [&] { return steps_done >= wanted; });
}

Health Journal::Parts::current_health() const {
  Health current = health;
  if (!settings.enabled)
    return {.bytes = health.bytes, .lost_writes = health.lost_writes, .lost_events = health.lost_events};
  if (current.state == Health::State::off) current.state = Health::State::starting;
  if (const Duration wait = step_began ? SteadyClock::now() - *step_began : Duration{}; wait > slow_step) {
    current.state = Health::State::slow;
    current.problem = fmt::format("the journal has been waiting for its disk for {} s", wait / 1s);
  }
  return current;
}

template <class Find>
auto Journal::Parts::search(const Find& find) -> Expected<decltype(find(std::declval<Database&>()))> {
  const Health state = [this] {
    const std::lock_guard lock{mutex};
    return current_health();
  }();
  if (state.state == Health::State::off) return fail("the journal is switched off; see journal.enabled");
  const std::shared_lock shared{access.mutex, std::try_to_lock};
  if (!shared || !access.is_open)
    return fail("{}", state.problem.empty() ? "the journal is being opened" : state.problem);
  try {
    Database database{folder / file_name, Database::Access::read};
    database.execute("PRAGMA cache_size = -256; BEGIN");
    return find(database);
  } catch (const DatabaseError& error) {
    if (error.kind() == DatabaseError::Kind::damaged) access.is_damaged = true;
    return fail("the journal cannot be read: {}", error.what());
  }
}

Journal::Journal(std::filesystem::path state_folder, WithBridge with_bridge)
    : parts_{std::make_unique<Parts>(std::move(state_folder), std::move(with_bridge))} {}

Journal::~Journal() {
  stop();
  // The thread may yet come back from the disk, and needs them then.
  if (parts_->is_left_behind) std::ignore = parts_.release();
}

void Journal::configure(const config::JournalSettings& settings) {
  const std::lock_guard lock{parts_->mutex};
  parts_->settings = settings;
  ++parts_->steps_asked;
  parts_->changed.notify_all();
  if (parts_->is_stopping || std::exchange(parts_->is_started, true)) return;
  parts_->thread = std::thread{[parts = parts_.get()] {
    parts->run();
    const std::lock_guard at_end{parts->mutex};
    parts->has_ended = true;
    parts->changed.notify_all();
  }};
  ::pthread_setname_np(parts_->thread.native_handle(), "journal");
}

void Journal::stop() {
  std::unique_lock lock{parts_->mutex};
  parts_->is_stopping = true;
  parts_->changed.notify_all();
  std::thread ending = std::move(parts_->thread);
  if (!ending.joinable()) return;
  const bool has_ended = parts_->changed.wait_for(lock, slow_step, [this] { return parts_->has_ended; });
  lock.unlock();
  if (has_ended) return ending.join();

  log::error("the journal's disk has not answered for {} s; the bridge stops without storing the rest", slow_step / 1s);
  const std::lock_guard no_visit{parts_->visit_mutex};
  parts_->is_left_behind = true;
  ending.detach();
}

Health Journal::health() const {
  const std::lock_guard lock{parts_->mutex};
  return parts_->current_health();
}

Expected<std::vector<EventRow>> Journal::events(const EventQuery& query) {
  if (!query.only_open) {
    parts_->catch_up();
    return parts_->search([&](Database& database) { return find_events(database, query); });
  }
  std::vector<routing::Event> open;
  if (!parts_->with_bridge([&](routing::Bridge& bridge) { open = bridge.open_events(); })) {
    return fail("the bridge is stopping");
  }
  const Epoch epoch = [this] {
    const std::lock_guard lock{parts_->mutex};
    return parts_->epoch;
  }();
  std::vector<EventRow> rows;
  rows.reserve(open.size());
  for (const routing::Event& event : open) rows.push_back(row_of(event, epoch));
  return find_events(std::move(rows), query);
}

Expected<std::vector<WriteRow>> Journal::writes(const WriteQuery& query) {
  parts_->catch_up();
  return parts_->search([&](Database& database) { return find_writes(database, query); });
}

Expected<std::vector<Figures>> Journal::figures(const FiguresQuery& query) {
  parts_->catch_up();
  return parts_->search([&](Database& database) { return find_figures(database, query); });
}

std::string_view name_of(Health::State state) {
  constexpr std::array<std::string_view, 5> names{"off", "starting", "ok", "slow", "failed"};
  return names.at(static_cast<std::size_t>(state));
}

}  // namespace mbp::journal
