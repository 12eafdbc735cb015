#pragma once

#include "journal/event_table.h"
#include "journal/files.h"
#include "journal/minute_table.h"
#include "journal/recorder.h"
#include "journal/write_search.h"
#include "rig.h"
#include "support/scratch_folder.h"

namespace mbp::test {

/// A bridge on a virtual runtime, whose journal takes a step only when the test says so.
class JournalRig : public ClientRig {
 protected:
  static constexpr journal::Time midnight = std::chrono::sys_days{std::chrono::year{2026} / 3 / 1};
  static constexpr IpAddress other_host{{127, 0, 0, 9}};

  JournalRig() {
    configure(R"({"ethernet": {"idle_timeout_s": 0}})");
    bridge.feed_journal(true);
    start_recorder();
  }

  journal::Time date() const {
    return midnight + std::chrono::floor<journal::Microseconds>(runtime.now() - began + clock_shift);
  }

  /// As after `kill -9`, unless the last one was stopped.
  void start_recorder() {
    recorder.reset();
    const auto with_bridge = [this](const std::function<void(routing::Bridge&)>& action) {
      action(bridge);
      return true;
    };
    recorder = std::make_unique<journal::Recorder>(
        folder.path(), access, with_bridge, [this] { return date(); },
        journal::Epoch::beginning(runtime.now(), date()));
  }

  void step(journal::Recorder::Occasion occasion = journal::Recorder::Occasion::interval) {
    while (recorder->step(settings, occasion)) {
    }
  }

  /// With a step now and then, as the journal's thread makes them.
  void pass(Duration time) {
    for (const TimePoint end = runtime.now() + time; runtime.now() < end; step()) {
      runtime.run_for(std::min<Duration>(end - runtime.now(), 30s));
    }
  }

  journal::Database reader() const {
    return {folder / std::string{journal::file_name}, journal::Database::Access::read};
  }

  std::vector<journal::EventRow> events(const std::string& kinds, journal::EventQuery query = {}) {
    step();
    query.kinds = kinds;
    journal::Database database = reader();
    return journal::find_events(database, query);
  }

  std::vector<journal::WriteRow> writes(std::string_view address = {}, journal::WriteQuery query = {}) {
    step();
    if (!address.empty()) query.covering = journal::Register::parse(address).value();
    journal::Database database = reader();
    return journal::find_writes(database, query);
  }

  /// A request to an MB+ node, which ends as `outcome` says if it gets that far.
  std::string ask_node(TcpTestClient& who, modbus::UnitId node, std::string_view hex, const modbus::Outcome& outcome) {
    const auto id = who.request(node, hex);
    runtime.settle();
    while (!link->open.empty()) {
      link->finish(outcome);
      runtime.settle();
    }
    return who.reply_to(id);
  }

  const TimePoint began = runtime.now();
  Duration clock_shift{};
  ScratchFolder folder;
  config::JournalSettings settings;
  journal::FileAccess access;
  std::unique_ptr<journal::Recorder> recorder;
};

}  // namespace mbp::test
