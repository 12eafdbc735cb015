#pragma once

#include <atomic>
#include <functional>
#include <shared_mutex>

#include "journal/health.h"
#include "journal/minute_meter.h"
#include "journal/store.h"
#include "routing/bridge.h"

namespace mbp::journal {

/// Runs an action on the data path's thread and waits for it. False if there is no bridge any more.
using WithBridge = std::function<bool(const std::function<void(routing::Bridge&)>&)>;

/// Between the recorder and those who search.
struct FileAccess {
  std::shared_mutex mutex;  ///< shared by searches; the recorder's alone while it opens, closes or renames the file
  bool is_open = false;     ///< under `mutex`
  std::atomic<bool> is_damaged = false;  ///< as a search has found
};

/// Moves what the data path has gathered into the file, one step at a time, and copes with whatever the disk does.
/// It has no thread of its own, and is for one thread only.
class Recorder {
 public:
  /// A clock that is set forward may be wrong. For so long, that makes no entry older.
  static constexpr Duration clock_doubt = 24h;

  enum class Occasion {
    interval,
    search,  ///< figures alone can wait
    stop,
  };

  Recorder(std::filesystem::path state_folder, FileAccess& access, WithBridge with_bridge,
           std::function<Time()> calendar, const Epoch& epoch);

  /// True if there is more to trim.
  bool step(const config::JournalSettings& settings, Occasion occasion);

  const Health& health() const { return health_; }
  const Epoch& epoch() const { return epoch_; }

 private:
  bool record(const config::JournalSettings& settings, Occasion occasion);
  void switch_off();
  void open();
  void close();
  void leave_moved_file();
  /// Leaves it in `unsaved_`. False if there is no bridge any more.
  bool collect(bool with_open_events);
  void follow_calendar(TimePoint time, Time date);
  Time date_for_ages() const;
  void note_losses(const routing::JournalBatch& batch);
  void save();
  void finish(RunState state);
  void give_up_on(const DatabaseError& error);
  void update_health();
  EventRow& own_event(std::string kind, Time start, Time end, std::string cause);

  const std::filesystem::path folder_;
  FileAccess& access_;
  const WithBridge with_bridge_;
  const std::function<Time()> calendar_;
  Epoch epoch_;
  Microseconds recent_jump_{};
  TimePoint trusted_from_;

  std::unique_ptr<Store> store_;
  /// While it holds what the disk has refused, nothing more is collected: the data path's buffers fill instead.
  Commit unsaved_;
  bool is_refused_ = false;
  bool lacks_open_events_ = false;
  MinuteMeter meter_;
  std::uint64_t own_events_ = 0;
  std::optional<EventRow> last_loss_;

  bool is_first_step_ = true;
  bool has_recorded_start_ = false;
  std::optional<Time> off_since_;
  std::string why_file_is_new_;
  std::string set_aside_as_;
  std::string failure_;
  Health health_;
};

}  // namespace mbp::journal
