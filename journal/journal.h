#pragma once

#include <filesystem>
#include <functional>
#include <memory>

#include "config/journal_settings.h"
#include "journal/health.h"
#include "journal/query.h"
#include "routing/bridge.h"

namespace mbp::journal {

/// The history of a bridge: events, writes and figures by the minute, in SQLite.
///
/// Its thread comes to the data path once a second, as any other visitor does, and takes what has gathered there. So
/// the two share nothing, and the data path never learns how the disk is doing. Any other thread may call this class.
class Journal {
 public:
  static constexpr Duration interval = 1s;
  /// A step that takes longer makes the state `slow`.
  static constexpr Duration slow_step = 5s;

  /// `with_bridge` runs an action on the data path's thread and waits for it; false if there is no bridge any more.
  Journal(std::filesystem::path state_folder,
          std::function<bool(const std::function<void(routing::Bridge&)>&)> with_bridge);
  ~Journal();

  /// The first call starts it. This never waits for the disk.
  void configure(const config::JournalSettings& settings);
  /// Stores the rest, and that the stop was clean. The bridge should still be there.
  void stop();

  Health health() const;

  /// Open events come from the data path, so they need no disk, and no journal.
  Expected<std::vector<EventRow>> events(const EventQuery& query);
  Expected<std::vector<WriteRow>> writes(const WriteQuery& query);
  Expected<std::vector<Figures>> figures(const FiguresQuery& query);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace mbp::journal
