#include <gtest/gtest.h>

#include "daemon/cockpit.h"
#include "daemon/interfaces.h"
#include "support/scratch_folder.h"
#include "web/support/withholding.h"

namespace mbp::daemon {
namespace {

TEST(InterfaceCounters, ComeFromTheRightColumnsAndDoNotWrap) {
  const auto found = parse_interface_counters(
      "Inter-|   Receive                                                |  Transmit\n"
      " face |bytes    packets errs drop fifo frame compressed multicast|bytes    packets errs drop fifo colls "
      "carrier\n"
      "  eth0:5000000000 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16\n"
      " short: 1 2 3\n");
  ASSERT_EQ(found.size(), 1U);
  const web::InterfaceInfo& one = found[0];
  EXPECT_EQ(one.name, "eth0");
  using Figures = std::vector<std::uint64_t>;
  EXPECT_EQ((Figures{one.received.bytes, one.received.packets, one.received.errors, one.received.drops}),
            (Figures{5'000'000'000, 2, 3, 4}));
  EXPECT_EQ((Figures{one.sent.bytes, one.sent.packets, one.sent.errors, one.sent.drops, one.collisions}),
            (Figures{9, 10, 11, 12, 14}));
}

TEST(InterfaceCounters, AreBounded) {
  std::string table;
  for (std::size_t i = 0; i <= max_interfaces; ++i) table += fmt::format("v{}: 1 2 3 4 5 6 7 8 1 2 3 4 5 6 7 8\n", i);
  EXPECT_EQ(parse_interface_counters(table).size(), max_interfaces);
}

class Cockpit : public testing::Test {
 protected:
  using State = web::CockpitInfo::State;

  void put(const std::string& path, const std::string& text = {}) const {
    std::filesystem::create_directories(std::filesystem::path{root / path}.parent_path());
    root.write(path, text);
  }
  web::CockpitInfo found() const { return find_cockpit(root.path()); }

  test::ScratchFolder root;
};

TEST_F(Cockpit, IsAbsentThenStoppedThenRunning) {
  EXPECT_EQ(found().state, State::absent);
  put("usr/lib/systemd/system/cockpit.socket");
  EXPECT_EQ(found().state, State::stopped);
  std::filesystem::create_directories(root / "run/systemd/units");
  std::filesystem::create_symlink("5d1c0a77", root / "run/systemd/units/invocation:cockpit.socket");
  EXPECT_EQ(found().state, State::running);
}

TEST_F(Cockpit, HasThePagesThatAreInstalled) {
  put("usr/share/cockpit/systemd/manifest.json");
  ASSERT_EQ(found().pages.size(), 3U);
  for (const auto& page : found().pages) EXPECT_EQ(page.installed, page.name == "system") << page.name;
}

TEST_F(Cockpit, IsOnThePortThatTheLastDropInGives) {
  EXPECT_EQ(found().port, 9090);
  put("etc/systemd/system/cockpit.socket.d/a.conf", "[Socket]\nListenStream=\nListenStream = 443\n#ListenStream=1\n");
  EXPECT_EQ(found().port, 443);
  put("etc/systemd/system/cockpit.socket.d/b.conf", "[Socket]\nListenStream=[::1]:9191\r\nListenStream=/run/x\n");
  put("etc/systemd/system/cockpit.socket.d/c.conf~", "[Socket]\nListenStream=2\n");
  EXPECT_EQ(found().port, 9191);
}

TEST(RecentLog, LosesWhatItQuotesAndKeepsTheRest) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"unit 1 answered 060001D431; trying again", "unit 1 answered [withheld]; trying again"},
      {"it is odd; the bytes were 41 42 (as text: AB)", "it is odd; the bytes were [withheld]"},
      {"audit: admin from ::1: write: 12.0.0.0.0: 54321", "audit: admin from ::1: [withheld]"},
      {"/etc/c.json:3:9: web.tls.key: cannot read a key", "/etc/c.json:3:9: [withheld]"},
      {"/etc/c.json: a key: odd", "/etc/c.json: [withheld]"},
      {"serial port 1: scale.lua: weight 12", "serial port 1: scale.lua: [withheld]"},
      {"serial port 1: A.LUA:7: got 12", "serial port 1: A.LUA:7: [withheld]"},
      {"[2001:db8::1]:502 unit 1: no reply in 3000 ms", "[2001:db8::1]:502 unit 1: no reply in 3000 ms"}};
  for (const auto& [line, kept] : cases) EXPECT_EQ(web::log_line_without_data(line, "/etc/c.json"), kept);
}

}  // namespace
}  // namespace mbp::daemon
