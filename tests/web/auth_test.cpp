#include <gmock/gmock.h>
#include <sys/stat.h>

#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>

#include "support/scratch_folder.h"
#include "virtual_clock.h"
#include "web/api/services.h"
#include "web/auth/secrets.h"
#include "web/passwords.h"

namespace mbp::web {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class StateFilesTest : public testing::Test {
 protected:
  std::string text_of(std::string_view name) { return read_file(folder.path_of(name)).value(); }

  mode_t mode_of(std::string_view name) {
    struct stat status {};
    ::stat(folder.path_of(name).c_str(), &status);
    return status.st_mode & 0777;
  }

  /// Unlike permissions, this stops root too.
  void break_disk() {
    std::filesystem::remove_all(path);
    std::ofstream{path} << "a file in the folder's place";
  }

  void mend_disk() {
    std::filesystem::remove(path);
    ASSERT_TRUE(folder.create());
  }

  test::ScratchFolder scratch;
  std::string path = scratch / "state";
  StateFiles folder{path};
  VirtualClock clock;
};

TEST_F(StateFilesTest, TheFirstPasswordIsGeneratedOnceAndRemovedWhenChanged) {
  Users users{folder};
  users.ensure_admin();
  const std::string first = text_of("initial-admin-password");
  users.ensure_admin();
  EXPECT_EQ(text_of("initial-admin-password"), first);
  EXPECT_TRUE(password_matches(users.hash_of(Role::admin), first.substr(0, first.size() - 1)));
  EXPECT_THAT(text_of("users.json"), HasSubstr("$argon2id$"));
  EXPECT_THAT((std::array{mode_of(""), mode_of("users.json"), mode_of("initial-admin-password")}),
              ElementsAre(0700, 0600, 0600));

  ASSERT_TRUE(set_password(path, "admin", "another password"));
  EXPECT_TRUE(password_matches(users.hash_of(Role::admin), "another password"));
  EXPECT_FALSE(std::filesystem::exists(folder.path_of("initial-admin-password")));
}

TEST_F(StateFilesTest, BadPasswordsAndUsersAreRefused) {
  EXPECT_THAT(set_password(path, "admin", "1234567").error(), HasSubstr("8 to 256"));
  EXPECT_THAT(set_password(path, "admin", std::string(257, 'x')).error(), HasSubstr("8 to 256"));
  EXPECT_THAT(set_password(path, "root", "long enough").error(), HasSubstr("admin and guest"));
}

TEST_F(StateFilesTest, NewerOrDamagedFilesAreReportedAndNeverOverwritten) {
  ASSERT_TRUE(folder.write("users.json", R"({"version": 2})"));
  ASSERT_TRUE(folder.write("tokens.json", R"({"version": 1, "tok)"));
  Users users{folder};
  Tokens tokens{folder, clock};
  users.ensure_admin();
  EXPECT_EQ(users.hash_of(Role::admin), "");
  EXPECT_FALSE(users.set_password(Role::admin, "long enough"));
  EXPECT_FALSE(tokens.make("monitor", Role::guest));
  EXPECT_EQ(text_of("users.json"), R"({"version": 2})");
  EXPECT_EQ(text_of("tokens.json"), R"({"version": 1, "tok)");
  EXPECT_THAT(folder.problems(), ElementsAre(HasSubstr("tokens.json"), HasSubstr("users.json")));
}

TEST_F(StateFilesTest, TheAdminGetsAPasswordOnceTheDiskIsMended) {
  break_disk();
  Users users{folder};
  users.ensure_admin();
  EXPECT_THAT(folder.problems(), ElementsAre(HasSubstr("the admin has no password yet")));
  mend_disk();
  users.ensure_admin();
  EXPECT_NE(users.hash_of(Role::admin), "");
  EXPECT_THAT(folder.problems(), ElementsAre());
}

TEST_F(StateFilesTest, TokensOutliveARestartAndAreStoredOnlyAsDigests) {
  const Tokens::Made made = Tokens{folder, clock}.make("Grafana \"2\"", Role::admin).value();
  EXPECT_THAT(text_of("tokens.json"), testing::Not(HasSubstr(made.secret)));
  EXPECT_EQ(mode_of("tokens.json"), 0600);

  Tokens tokens{folder, clock};
  const Token used = tokens.use(made.secret).value_or(Token{});
  EXPECT_EQ(used.name, "Grafana \"2\"");
  EXPECT_EQ(used.role, Role::admin);
  EXPECT_FALSE(tokens.use(made.token.digest));
  ASSERT_TRUE(tokens.revoke(made.token.id));
  EXPECT_FALSE(tokens.use(made.secret));
  EXPECT_FALSE((Tokens{folder, clock}.use(made.secret)));
}

TEST_F(StateFilesTest, TokensAreBoundedAndUnchangedByAFailedWrite) {
  Tokens tokens{folder, clock};
  for (std::size_t i = 0; i < Tokens::max_count; ++i) ASSERT_TRUE(tokens.make("monitor", Role::guest));
  EXPECT_THAT(tokens.make("one more", Role::guest).error(), HasSubstr("limit of 100"));
  break_disk();
  EXPECT_FALSE(tokens.revoke(tokens.list().front().id));
  EXPECT_EQ(tokens.list().size(), Tokens::max_count);
}

TEST_F(StateFilesTest, TheAuditLogRotatesAndSurvivesHalfALine) {
  const std::string old_entry = R"({"version":1,"action":"old"})";
  ASSERT_TRUE(folder.write("audit.log.1", "the oldest\n"));
  ASSERT_TRUE(folder.write("audit.log", std::string(Audit::max_file_bytes - 400, '\n') + old_entry + "\n{\"half"));
  Audit audit{folder, clock};
  audit.record({"admin", {}, "fits"});
  audit.record({"admin", {}, "rotates", std::string(5000, 'x')});

  const Json entries = audit.find({});
  ASSERT_EQ(entries.size(), 3);
  EXPECT_EQ(entries[0]["detail"], std::string(Audit::max_detail_bytes, 'x'));
  EXPECT_EQ(entries[1]["action"], "fits");
  EXPECT_EQ(entries[2]["action"], "old");
  EXPECT_THAT(text_of("audit.log.1"), HasSubstr("fits"));
  EXPECT_LE(text_of("audit.log.1").size(), Audit::max_file_bytes);
  EXPECT_EQ(mode_of("audit.log"), 0600);
}

TEST_F(StateFilesTest, AuditEntriesWaitInMemoryForTheDisk) {
  break_disk();
  Audit audit{folder, clock};
  audit.record({"admin", {}, "write"});
  EXPECT_THAT(folder.problems(), ElementsAre(HasSubstr("audit.log")));
  mend_disk();
  audit.record({"admin", {}, "login"});
  EXPECT_THAT(folder.problems(), ElementsAre());
  EXPECT_THAT(text_of("audit.log"), HasSubstr("write"));

  break_disk();
  for (std::size_t i = 0; i <= Audit::max_unsaved; ++i) audit.record({"admin", {}, "write"});
  EXPECT_EQ(audit.find({.limit = 10000}).size(), Audit::max_unsaved);
}

TEST_F(StateFilesTest, AFloodOfFailedLoginsTakesOneAuditEntryAMinuteAndIsCountedExactly) {
  ASSERT_TRUE(folder.create());
  {
    Audit audit{folder, clock};
    for (unsigned second = 0; second < 200; ++second, clock.sleep(1s)) {
      audit.record_failed_login("admin", {{{10, 0, 0, low_byte(second % 12)}}});
    }
  }
  const Json entries = Audit{folder, clock}.find({});
  EXPECT_EQ(entries.size(), Audit::failed_login_burst + 3 + 1);  // three minutes, and the rest at the stop
  int failures = 0;
  for (const Json& entry : entries) failures += entry["count"].get<int>();
  EXPECT_EQ(failures, 200);
  EXPECT_THAT(entries[1]["detail"].get<std::string>(),
              testing::AllOf(HasSubstr("60 failed logins (admin from 10.0.0.1: 5, "), HasSubstr("others: 10)")));
}

TEST_F(StateFilesTest, CountedLoginsComeBeforeTheNextEntryAndBeforeAReading) {
  ASSERT_TRUE(folder.create());
  Audit audit{folder, clock};
  for (int i = 0; i < Audit::failed_login_burst + 5; ++i) audit.record_failed_login("admin", {});
  audit.record({"admin", {}, "login"});
  for (int i = 0; i < 3; ++i) audit.record_failed_login("guest", {});
  const Json entries = audit.find({.limit = 3});
  EXPECT_EQ(entries[0]["count"], 3);
  EXPECT_EQ(entries[1]["ok"], true);
  EXPECT_EQ(entries[2]["count"], 5);
}

TEST_F(StateFilesTest, AnAuditCursorKeepsItsPlaceThroughNewEntriesARotationAndARestart) {
  const auto unnumbered = [](char action) { return fmt::format("{{\"version\":1,\"action\":\"{}\"}}\n", action); };
  ASSERT_TRUE(folder.write("audit.log.1", unnumbered('a')));
  ASSERT_TRUE(
      folder.write("audit.log", std::string(Audit::max_file_bytes - 400, '\n') + unnumbered('b') + unnumbered('c')));
  Audit::Query query{.limit = 2};
  {
    Audit audit{folder, clock};
    audit.record({"admin", {}, "d"});
    const Json page = audit.find(query);
    ASSERT_EQ(page[1]["action"], "c");
    query.cursor = std::stoull(page[1]["cursor"].get<std::string>());
    audit.record({"admin", {}, "e", std::string(500, 'x')});
  }
  Audit audit{folder, clock};
  audit.record({"admin", {}, "f"});
  std::size_t matching = 0;
  const Json rest = audit.find(query, &matching);
  ASSERT_EQ(rest.size(), 1);
  EXPECT_EQ(rest[0]["action"], "b");
  EXPECT_EQ(matching, 5);
}

TEST(IsoTime, IsReadWithAnyOffsetAndOnlyWithOne) {
  for (const char* text : {"2026-03-01T00:05Z", "2026-03-01T01:05:00+01:00", "2026-03-01T05:35:00.0009 0530",
                           "2026-02-28T19:05:00.000-05"}) {
    EXPECT_EQ(parse_iso_time(text).map(iso_time), "2026-03-01T00:05:00.000Z") << text;
  }
  EXPECT_EQ(parse_iso_time("2026-03-01T14:05:09.25Z").map(iso_time), "2026-03-01T14:05:09.250Z");
  for (const char* text : {"", "yesterday", "2026-03-01", "2026-03-01T00:05", "2026-02-30T00:05Z", "2026-03-01T24:00Z",
                           "9999-03-01T00:05Z", "0001-03-01T00:05Z", "2026-03-01T00:05Zx"}) {
    EXPECT_FALSE(parse_iso_time(text)) << text;
  }
}

TEST(Logins, AFloodOfGuestLoginsEndsOnlyTheIdlestGuest) {
  VirtualClock clock;
  Logins logins{clock};
  std::vector<std::string> tokens{logins.start(Role::admin, "")};
  for (std::size_t i = 0; i <= Logins::max_per_user; ++i, clock.sleep(1ms))
    tokens.push_back(logins.start(Role::guest, ""));
  EXPECT_TRUE(logins.find(tokens[0]));
  EXPECT_FALSE(logins.find(tokens[1]));
  EXPECT_TRUE(logins.find(tokens[2]));
}

class Throttling : public testing::Test {
 protected:
  static Throttle::Source source(unsigned number, Role user = Role::admin) {
    return {{{127, 0, high_byte(number), low_byte(number)}}, user};
  }

  /// How long the attempt was kept waiting.
  Duration attempt(const Throttle::Source& from, bool right) {
    const TimePoint start = clock.now();
    EXPECT_TRUE(throttle.begin(from));
    throttle.finish(from, right);
    return clock.now() - start;
  }

  VirtualClock clock;
  Throttle throttle{clock};
};

TEST_F(Throttling, DelaysGrowToFourSecondsAndTheRightPasswordStillGetsIn) {
  std::vector<Duration> delays(9);
  for (Duration& delay : delays) delay = attempt(source(1), false);
  EXPECT_THAT(delays, ElementsAre(0s, 0s, 0s, 250ms, 500ms, 1s, 2s, 4s, 4s));
  EXPECT_EQ(attempt(source(2), true), 0s);
  EXPECT_EQ(attempt(source(1, Role::guest), true), 0s);
  EXPECT_EQ(attempt(source(1), true), 4s);
  EXPECT_EQ(attempt(source(1), true), 0s);
}

TEST_F(Throttling, OldFailuresAreForgotten) {
  for (int i = 0; i < 9; ++i) attempt(source(1), false);
  clock.sleep(16min);
  attempt(source(1), false);
  EXPECT_EQ(attempt(source(1), false), 0s);
}

TEST(Throttle, OneSourceGuessesOneAtATimeFromABoundedQueue) {
  /// Whenever an attempt waits, another one arrives.
  struct CrowdedClock : VirtualClock {
    void sleep(Duration /*time*/) override {
      ++waiting;
      EXPECT_FALSE(throttle.begin({}));
      throttle.close();
    }

    Throttle throttle{*this};
    std::size_t waiting = 0;
  } clock;
  ASSERT_TRUE(clock.throttle.begin({}));
  EXPECT_FALSE(clock.throttle.begin({}));
  EXPECT_EQ(clock.waiting, Throttle::max_attempts_per_source - 1);
}

TEST_F(Throttling, ACrowdOfStrangersLeavesRoomForAKnownAddress) {
  attempt(source(1), true);
  for (unsigned i = 0; i < 2 * Throttle::max_sources; ++i) attempt(source(100 + i), false);
  EXPECT_EQ(throttle.sources(), Throttle::max_sources);
  for (unsigned i = 0; i < Throttle::max_attempts; ++i) ASSERT_TRUE(throttle.begin(source(5000 + i)));
  EXPECT_FALSE(throttle.begin(source(5000)));
  for (unsigned i = 0; i < Throttle::max_attempts; ++i) ASSERT_TRUE(throttle.begin(source(6000 + i)));
  EXPECT_FALSE(throttle.begin(source(2)));
  EXPECT_TRUE(throttle.begin(source(1)));
}

}  // namespace
}  // namespace mbp::web
