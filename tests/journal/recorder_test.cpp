#include "base/files.h"
#include "journal_rig.h"

namespace mbp::test {
namespace {

class Recording : public JournalRig {
 protected:
  using Occasion = journal::Recorder::Occasion;
  using State = journal::Health::State;

  std::vector<journal::Figures> figures(std::chrono::minutes each = 1min) {
    step();
    journal::FiguresQuery query;
    query.step = each;
    journal::Database database = reader();
    return journal::find_figures(database, query);
  }

  const std::string file = folder / std::string{journal::file_name};
};

TEST_F(Recording, AStartSaysWhetherTheLastStopWasCleanAndACrashIsAGap) {
  EXPECT_EQ(events("start").at(0).was_clean, std::nullopt);
  step(Occasion::stop);
  runtime.run_for(10s);
  start_recorder();
  EXPECT_EQ(events("start").at(0).was_clean, true);
  EXPECT_THAT(events("gap"), testing::IsEmpty());

  bridge.events().begin("backup", "1.0.0.0.0", "");
  pass(20s);
  client.ask(107, read_of(1));
  step();
  const journal::Time killed = date();
  bridge.events().end("backup", "1.0.0.0.0");
  bridge.events().take();
  runtime.run_for(10min);
  start_recorder();
  EXPECT_EQ(events("start").at(0).was_clean, false);
  EXPECT_EQ(events("gap").at(0).start, killed);
  EXPECT_EQ(events("gap").at(0).end, date());
  EXPECT_EQ(events("backup").at(0).end, killed);
  EXPECT_EQ(events("backup").at(0).ending, "stopped");
}

TEST_F(Recording, MinutesHaveRateErrorsLatencyAndLoad) {
  std::list<io::Timer> replies;
  device.behaviour = [&](const TcpTestDevice::Received& request) {
    replies.emplace_back(runtime, [this, request] { device.answer(request); }).fire_after(200ms);
  };
  for (int second = 0; second < 180; ++second) {
    client.request(107, second % 2 == 0 ? read_of(1) : "06 0001 0001");
    if (second % 10 == 0) client.request(200, read_of(1));
    runtime.run_for(1s);
    step();
  }
  const journal::Figures minute = figures().at(2);
  EXPECT_EQ(minute.time, midnight + 1min);
  EXPECT_EQ(minute.measured, 60s);
  EXPECT_EQ(minute.requests, 66);
  EXPECT_EQ(minute.errors, 6);
  EXPECT_EQ(minute.writes, 30);
  EXPECT_EQ(std::chrono::round<Seconds>(minute.latency_sum), 12s);
  EXPECT_EQ(minute.latency_percentile(0.99), 250ms);
  EXPECT_EQ(std::chrono::round<Seconds>(minute.busy), 12s);
  EXPECT_EQ(minute.busiest, "127.0.0.7:1502");
  EXPECT_EQ(figures(60min).at(0).requests, 198);
}

TEST_F(Recording, AnIdleBridgeWritesOnceAMinute) {
  step();
  journal::Database watcher = reader();
  int commits = 0;
  auto seen = watcher.number("PRAGMA data_version");
  for (int second = 0; second < 180; ++second) {
    runtime.run_for(1s);
    step();
    const auto latest = watcher.number("PRAGMA data_version");
    if (std::exchange(seen, latest) != latest) ++commits;
  }
  EXPECT_EQ(commits, 3);
}

TEST_F(Recording, WhatIsOlderThanTheAgeGoes) {
  client.ask(107, "06 0001 0001");
  step();
  clock_shift = std::chrono::days{89};
  start_recorder();
  client.ask(107, "06 0002 0001");
  EXPECT_EQ(writes().size(), 2);
  clock_shift = std::chrono::days{91};
  EXPECT_EQ(writes().size(), 2) << "a clock that has just been set forward may be wrong";
  start_recorder();
  EXPECT_EQ(writes().size(), 1);
  EXPECT_EQ(events("start").size(), 2);
  EXPECT_GT(figures().back().time, midnight + 24h);
  client.ask(107, "06 0001 0001");
  EXPECT_EQ(writes("1").size(), 1);
}

TEST_F(Recording, TheFileShrinksToItsSizeAndKeepsRareEntries) {
  client.ask(107, "06 2000 0001");
  bridge.events().note("role", "", "active");
  for (unsigned i = 0; i < 5000; ++i) bridge.events().note("script", "", std::to_string(i));
  step(Occasion::stop);
  {
    journal::Commit large{.epoch = recorder->epoch()};
    large.writes.parties.emplace_back();
    for (std::uint32_t i = 0; i < 20000; ++i) {
      large.writes.writes.push_back({.time = runtime.now(), .offset = 252 * i, .size = 252});
      large.writes.requests.insert(large.writes.requests.end(), {0x10, 0, 0, 0, 123, 246, high_byte(i), low_byte(i)});
      large.writes.requests.resize(std::size_t{252} * (i + 1));
    }
    journal::Store{file}.add(large);
  }
  settings.max_size_mb = 4;
  runtime.run_for(1s);
  start_recorder();
  EXPECT_EQ(writes("8192").size(), 1);
  EXPECT_EQ(events("role").size(), 1);
  EXPECT_LE(reader().number("SELECT count(*) FROM events"), 3333);
  EXPECT_GT(recorder->health().writes, 5000);
  step(Occasion::stop);
  EXPECT_LE(recorder->health().bytes, 4'000'000);
}

TEST_F(Recording, WhatTheDiskRefusedIsStoredOnceItTakesItAndOnlyOnce) {
  client.ask(107, "06 0001 0001");
  step();
  {
    journal::Database rival{file, journal::Database::Access::write};
    rival.execute("BEGIN IMMEDIATE");
    client.ask(107, "06 0002 0001");
    step();
    EXPECT_EQ(recorder->health().state, State::failed);
    EXPECT_THAT(recorder->health().problem, testing::HasSubstr("locked"));
    client.ask(107, "06 0002 0001");
    runtime.run_for(5min);
  }
  EXPECT_EQ(writes().size(), 2);
  EXPECT_EQ(writes().at(0).count, 2);
  EXPECT_EQ(recorder->health().state, State::ok);
  EXPECT_THAT(events("gap").at(0).cause, testing::HasSubstr("figures by the minute"));
}

TEST_F(Recording, ADamagedFileIsSetAsideAndNoEarlierOneIsOverwritten) {
  for (unsigned number = 1; number <= journal::max_damaged_files + 1; ++number) {
    step(Occasion::stop);
    folder.write(std::string{journal::file_name}, fmt::format("{:2000}", number));
    runtime.run_for(1s);
    start_recorder();
    step();
    if (number > journal::max_damaged_files) break;
    const std::string name = fmt::format("journal-damaged-{}.db", number);
    EXPECT_EQ(recorder->health().state, State::ok);
    EXPECT_THAT(recorder->health().problem, testing::HasSubstr(name));
    EXPECT_THAT(events("gap").at(0).cause, testing::HasSubstr(name));
  }
  EXPECT_EQ(recorder->health().state, State::failed);
  EXPECT_EQ(read_file(folder / "journal-damaged-1.db"), fmt::format("{:2000}", 1));
  EXPECT_EQ(read_file(file), fmt::format("{:2000}", journal::max_damaged_files + 1));
}

TEST_F(Recording, AFileOfALaterFormatIsLeftAlone) {
  step(Occasion::stop);
  {
    journal::Database later{file, journal::Database::Access::write};
    later.execute("PRAGMA user_version = 2");
    later.checkpoint_on_close(true);
  }
  const auto before = read_file(file);
  start_recorder();
  step();
  EXPECT_THAT(recorder->health().problem, testing::HasSubstr("it has format 2"));
  EXPECT_TRUE(read_file(file) == before);
}

TEST_F(Recording, AFileThatIsRemovedBeginsAgainWithWhatIsStillOpen) {
  bridge.events().begin("backup", "1.0.0.0.0", "");
  step();
  std::filesystem::remove(file);
  client.ask(107, "06 0001 0001");
  EXPECT_EQ(writes().size(), 1);
  EXPECT_EQ(events("backup").at(0).end, std::nullopt);
  EXPECT_THAT(events("gap").at(0).cause, testing::HasSubstr("removed"));
}

TEST_F(Recording, AFileThatTakesItsPlaceGetsNothingOfItAndOneThatIsMovedAwayIsWhole) {
  client.ask(107, "06 0001 0001");
  step();
  ASSERT_TRUE(journal::copy(folder.path(), folder / "earlier.db"));
  client.ask(107, "06 0002 0001");
  step();
  std::filesystem::rename(file, folder / "moved.db");
  std::filesystem::rename(folder / "earlier.db", file);
  EXPECT_EQ(writes().size(), 1);
  EXPECT_EQ(recorder->health().problem, "");
  EXPECT_EQ(journal::Store{folder / "moved.db"}.writes(), 2);
}

TEST_F(Recording, AFileThatIsCutToNothingIsSetAsideWithItsLog) {
  client.ask(107, "06 0001 0001");
  step();
  start_recorder();
  const auto before = read_file(file + "-wal");
  ASSERT_TRUE(before);
  std::filesystem::resize_file(file, 0);
  EXPECT_THAT(events("gap").at(0).cause, testing::HasSubstr("journal-damaged-1.db"));
  EXPECT_TRUE(read_file(folder / "journal-damaged-1.db-wal") == before);
}

TEST_F(Recording, TheTimeInWhichItWasSwitchedOffIsAGap) {
  pass(10s);
  settings.enabled = false;
  step();
  const journal::Time off = date();
  pass(5min);
  settings.enabled = true;
  const auto gaps = events("gap");
  ASSERT_EQ(gaps.size(), 1);
  EXPECT_EQ(gaps[0].start, off);
  EXPECT_EQ(gaps[0].end, date());
  EXPECT_EQ(events("start").size(), 1);
}

TEST_F(Recording, ACopyHoldsAllThatWasStored) {
  client.ask(107, "06 0001 0001");
  step();
  ASSERT_TRUE(journal::copy(folder.path(), folder / "copy.db"));
  EXPECT_EQ(journal::Store{folder / "copy.db"}.writes(), 1);
  EXPECT_FALSE(journal::copy(folder.path(), folder / "copy.db"));
}

}  // namespace
}  // namespace mbp::test
