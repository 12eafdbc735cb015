#include "config/store/store.h"

#include <gmock/gmock.h>

#include <thread>

#include "support/scratch_folder.h"

namespace mbp::config {
namespace {

using Kind = Store::Refusal::Kind;
using testing::ElementsAre;
using testing::HasSubstr;

std::string named(const std::string& name) {
  return fmt::format("// about {0}\n{{\"version\": 1,\n \"system\": {{\"name\": \"{0}\"}}}}\n", name);
}

class StoreTest : public testing::Test {
 protected:
  void SetUp() override { ASSERT_TRUE(store.load("start")); }

  Expected<void, ApplyError> apply(const Config& config) {
    if (config.name == "unusable") return unexpected(ApplyError{"/system/name", "the port is in use"});
    applied.push_back(config.name);
    if (while_applying) std::exchange(while_applying, nullptr)();
    return {};
  }

  Store::Result save(const std::string& name) { return store.save(named(name), store.in_force()->etag, "admin"); }
  void edit_by_hand(const std::string& name) { folder.write("config.json", named(name)); }

  void expect_state(const std::string& in_force, const std::string& on_disk) {
    EXPECT_EQ(applied.back(), in_force);
    EXPECT_EQ(store.in_force()->text, named(in_force));
    EXPECT_EQ(read_file(file), named(on_disk));
    EXPECT_FALSE(std::filesystem::is_regular_file(folder / ".config.json.new"));
  }

  /// Oldest first.
  std::vector<std::string> kept() const {
    std::vector<std::string> texts;
    for (const auto& version : store.history().versions()) {
      texts.insert(texts.begin(), store.history().text(version.id).value_or(""));
    }
    return texts;
  }

  test::ScratchFolder folder;
  std::string file = folder.write("config.json", named("first"));
  std::vector<std::string> applied;
  std::function<void()> while_applying;
  Store store{file, folder / "history", [this](const auto& config) { return apply(*config); }};
};

TEST_F(StoreTest, ASaveIsAppliedWrittenAndKeptAsWritten) {
  const std::string first_etag = store.in_force()->etag;
  const auto change = save("second");
  ASSERT_TRUE(change);
  expect_state("second", "second");
  EXPECT_NE(change->etag, first_etag);
  EXPECT_EQ(store.in_force()->version, 2U);
  EXPECT_THAT(kept(), ElementsAre(named("first"), named("second")));
}

TEST_F(StoreTest, OfEditorsWhoReadTheSameVersionOnlyOneSaves) {
  const std::string etag = store.in_force()->etag;
  std::atomic<int> stale = 0;
  {
    std::array<std::jthread, 4> editors;
    for (std::size_t i = 0; i < editors.size(); ++i) {
      editors[i] = std::jthread{[&, i] {
        const auto result = store.save(named(std::to_string(i)), etag, "admin");
        if (!result && result.error().kind == Kind::stale) ++stale;
      }};
    }
  }
  EXPECT_EQ(stale, 3);
  expect_state(applied.at(1), applied.at(1));
}

TEST_F(StoreTest, AnInvalidTextChangesNothing) {
  const auto result = store.save(R"({"version": 1, "sistem": {}})", std::nullopt, "admin");
  ASSERT_FALSE(result);
  EXPECT_EQ(result.error().kind, Kind::invalid);
  EXPECT_EQ(result.error().diagnostics.at(0).at, "/sistem");
  expect_state("first", "first");
}

TEST_F(StoreTest, WhatCannotBeAppliedChangesNothingAndHasAPlace) {
  const auto result = save("unusable");
  ASSERT_FALSE(result);
  EXPECT_EQ(json::to_string(result.error().diagnostics), file + ":3:21: system.name: the port is in use");
  expect_state("first", "first");
  EXPECT_THAT(kept(), ElementsAre(named("first")));
}

TEST_F(StoreTest, AFailedWriteNeverTouchesTheBridge) {
  std::filesystem::create_directory(folder / ".config.json.new");
  EXPECT_EQ(save("second").error().kind, Kind::storage);
  EXPECT_THAT(applied, ElementsAre("first"));
  expect_state("first", "first");
}

TEST_F(StoreTest, AFailedRenameBringsTheEarlierConfigurationBack) {
  while_applying = [this] { std::filesystem::remove(folder / ".config.json.new"); };
  EXPECT_EQ(save("second").error().kind, Kind::storage);
  expect_state("first", "first");
}

TEST_F(StoreTest, AHandEditStopsEverySaveUntilItIsTaken) {
  edit_by_hand("by hand");
  for (int attempt = 0; attempt < 2; ++attempt) {
    const auto result = save("second");
    ASSERT_FALSE(result);
    EXPECT_EQ(result.error().kind, Kind::stale);
    EXPECT_THAT(result.error().message, HasSubstr("version 2 in the history"));
  }
  EXPECT_THAT(applied, ElementsAre("first"));
  expect_state("first", "by hand");

  ASSERT_TRUE(store.load("reload"));
  expect_state("by hand", "by hand");
  ASSERT_TRUE(save("second"));
  EXPECT_THAT(kept(), ElementsAre(named("first"), named("by hand"), named("second")));
}

TEST_F(StoreTest, OverwritingOneHandEditOverwritesNothingElse) {
  const std::string etag = store.in_force()->etag;
  edit_by_hand("by hand");
  const auto seen = save("second").error().hand_edit;
  EXPECT_EQ(seen, 2U);

  edit_by_hand("by hand again");
  const auto later = store.save(named("second"), etag, "admin", seen).error().hand_edit;
  EXPECT_EQ(later, 3U);
  expect_state("first", "by hand again");

  ASSERT_TRUE(store.save(named("other"), etag, "admin", later));
  const auto overtaken = store.save(named("second"), etag, "admin", later);
  ASSERT_FALSE(overtaken);
  EXPECT_EQ(overtaken.error().kind, Kind::stale);
  EXPECT_EQ(overtaken.error().hand_edit, std::nullopt);
  expect_state("other", "other");
}

TEST_F(StoreTest, SavingTheHandEditItselfIsNoConflict) {
  edit_by_hand("by hand");
  ASSERT_TRUE(save("by hand"));
  expect_state("by hand", "by hand");
}

TEST_F(StoreTest, AHandEditInTheMiddleOfASaveSurvives) {
  while_applying = [this] { edit_by_hand("by hand"); };
  EXPECT_EQ(save("second").error().kind, Kind::stale);
  expect_state("first", "by hand");
}

TEST_F(StoreTest, AnOverwrittenHandEditIsKeptEvenIfBroken) {
  folder.write("config.json", "half an edit {");
  ASSERT_TRUE(store.save(named("second"), std::nullopt, "admin"));
  EXPECT_THAT(kept(), ElementsAre(named("first"), "half an edit {", named("second")));
}

TEST_F(StoreTest, AFailedReloadLeavesTheFileAndTheBridgeAlone) {
  edit_by_hand("unusable");
  EXPECT_FALSE(store.load("reload"));
  expect_state("first", "unusable");
}

TEST_F(StoreTest, ADeletedFileAndHistoryAreWrittenAgain) {
  std::filesystem::remove(file);
  std::filesystem::remove_all(folder / "history");
  ASSERT_TRUE(save("second"));
  expect_state("second", "second");
  EXPECT_THAT(kept(), ElementsAre(named("first"), named("second")));
}

TEST_F(StoreTest, WithoutAHistoryItReloadsButSavesNothingOverTheLastCopy) {
  std::filesystem::remove_all(folder / "history");
  folder.write("history", "in the way");
  edit_by_hand("by hand");
  ASSERT_TRUE(store.load("reload"));
  EXPECT_EQ(save("second").error().kind, Kind::storage);
  expect_state("by hand", "by hand");
}

TEST_F(StoreTest, NothingIsSavedAfterClosing) {
  store.close();
  EXPECT_FALSE(save("second"));
  expect_state("first", "first");
}

}  // namespace
}  // namespace mbp::config
