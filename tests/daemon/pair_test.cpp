#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "config/load.h"
#include "config/normal_form.h"
#include "daemon/pair/comparison.h"
#include "daemon/pair/handover.h"

namespace mbp::daemon {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

class Handovers : public testing::Test {
 protected:
  /// Checks once a second, as keepalived does. Gives the seconds at which it handed over; the address comes back each
  /// time.
  std::vector<int> checks(int seconds, const std::optional<Trouble>& trouble, bool peer_could = true) {
    std::vector<int> handed_over;
    for (int second = 1; second <= seconds; ++second) {
      now += 1s;
      if (!handover.is_due(trouble, peer_could, now)) continue;
      handed_over.push_back(second);
      handover.note_takeover();
    }
    return handed_over;
  }

  const Trouble down{"down"};
  const Trouble joining{"joining", true};
  TimePoint now;
  Handover handover;
};

TEST_F(Handovers, ALinkThatWorkedMustBeDownAtTwoChecksInARow) {
  for (int blip = 0; blip < 3; ++blip) {
    checks(1, std::nullopt);
    EXPECT_THAT(checks(1, down), IsEmpty());
  }
  EXPECT_THAT(checks(1, down), ElementsAre(1));
}

TEST_F(Handovers, ALinkGetsTimeToStartAfterATakeoverOrASave) {
  EXPECT_THAT(checks(15, down), IsEmpty());
  checks(1, std::nullopt);
  EXPECT_THAT(checks(20, joining), ElementsAre(16));
}

TEST_F(Handovers, ItWaitsForAPeerThatCould) {
  checks(1, std::nullopt);
  EXPECT_THAT(checks(3600, down, false), IsEmpty());
  EXPECT_THAT(checks(1, down), ElementsAre(1));
}

TEST_F(Handovers, WithNoMbplusOnEitherHostTheTriesGetRarerAndNeverEnd) {
  checks(1, std::nullopt);
  EXPECT_THAT(checks(3600, down), ElementsAre(2, 32, 92, 212, 452, 932, 1832, 2732));
}

TEST_F(Handovers, OnlyAMinuteOfWorkForgetsThePause) {
  checks(1000, down);
  checks(59, std::nullopt);
  EXPECT_THAT(checks(5, down), IsEmpty());
  checks(61, std::nullopt);
  EXPECT_THAT(checks(40, down), ElementsAre(2, 32));
}

TEST(PairTrouble, IsTheLossOfMbplusOrWithoutALinkOfEveryPort) {
  using State = link::Status::State;
  const routing::PortReport open{.line = {.open = true}};
  const routing::PortReport closed;
  EXPECT_TRUE(trouble_of({.state = State::down}, {open}));
  EXPECT_TRUE(trouble_of({.state = State::up, .peer_status = bus::PeerStatus::sole_station}, {}));
  EXPECT_TRUE(trouble_of({}, {closed, closed}));
  EXPECT_FALSE(trouble_of({}, {closed, open}));
  EXPECT_FALSE(trouble_of({.state = State::unknown}, {closed}));
  EXPECT_FALSE(trouble_of({}, {}));
}

json::Json normal_json(const std::string& keys) {
  const config::Loaded loaded = config::load_text(R"({"version": 1, )" + keys + "}", "pair.json");
  if (!loaded.config) throw std::invalid_argument{json::to_string(loaded.diagnostics)};
  return json::Json::parse(config::normal_form(*loaded.config));
}

TEST(PairComparison, AHostsOwnAddressesAndFileNamesAreNoDifference) {
  const auto host = [](int number) {
    return normal_json(fmt::format(R"(
      "system": {{"name": "{0}"}}, "ethernet": {{"listen": ["127.0.0.{0}:502"]}}, "web": {{"listen": "127.0.0.{0}:80"}},
      "mbplus": {{"node": 5, "link": {{"type": "serial", "gateway": "bm85", "device": "/dev/ttyUSB{0}"}}}},
      "serial": [{{"port": 1, "attached": "network", "device": "/dev/ttyS{0}"}}],
      "redundancy": {{"peer": {{"url": "https://127.0.1.{0}"}}}})",
                                   number));
  };
  const Comparison found = compare_with_peer(host(1), host(2));
  EXPECT_TRUE(found.in_step);
  EXPECT_THAT(found.differences, IsEmpty());
}

TEST(PairComparison, NamesWhatClientsAndPlcsWouldNotice) {
  const Comparison found = compare_with_peer(
      normal_json(R"("mbplus": {"node": 5}, "ethernet": {"default_unit": 3}, "redundancy": {}, "serial": [
        {"port": 1, "attached": "network", "device": "a", "baud": 19200}, {"port": 2, "attached": "network", "device": "b"}])"),
      normal_json(R"("mbplus": {"node": 6}, "ethernet": {"listen": [{"address": "0.0.0.0:502", "framing": "rtu"}]},
        "serial": [{"port": 1, "attached": "network", "device": "a"}], "devices": [{"address": "127.0.0.1"}])"));
  EXPECT_FALSE(found.in_step);
  EXPECT_THAT(
      found.differences,
      ElementsAre("devices: not the same as on the peer", "ethernet.default_unit is 3 here, and absent on the peer",
                  "mbplus.node is 5 here, and 6 on the peer", "redundancy is present here, and absent on the peer",
                  "serial port 1: baud is 19200 here, and 9600 on the peer",
                  "serial port 2 is present here, and absent on the peer",
                  "the listener on port 502 is Modbus TCP here, and RTU over TCP on the peer"));
}

TEST(PairComparison, TheListIsBoundedAndNonsenseIsOnlyDifferent) {
  const json::Json own = normal_json(R"("redundancy": {})");
  json::Json peer = own;
  for (std::size_t i = 0; i < max_differences + 7; ++i) peer["ethernet"][fmt::format("key{}", i)] = i;
  const auto differences = compare_with_peer(own, peer).differences;
  EXPECT_EQ(differences.size(), max_differences + 1);
  EXPECT_EQ(differences.back(), "and 7 more");

  const json::Json nonsense = json::Json::parse(
      R"({"ethernet": {"listen": [7, {"address": []}]}, "mbplus": {"links": [1, {"inbound": 2}]}, "serial": "x"})");
  EXPECT_FALSE(compare_with_peer(own, nonsense).in_step);
  EXPECT_FALSE(follow_peer(own, nonsense, "pair.json"));
}

TEST(PairComparison, FollowingTakesThreeSectionsWholeOrNothing) {
  const json::Json own = normal_json(R"("system": {"name": "B"}, "lookup": [{"index": 1, "host": "127.0.0.1"}])");
  json::Json peer = normal_json(R"("system": {"name": "A"}, "devices": [{"address": "127.0.0.1"}],
      "routes": {"ethernet_to_mbplus": [{"units": 1, "host": "127.0.0.1"}]})");
  const json::Json followed = json::Json::parse(follow_peer(own, peer, "pair.json").value());
  EXPECT_TRUE(compare_with_peer(followed, peer).in_step);
  EXPECT_EQ(followed["system"]["name"], "B");

  peer["routes"]["ethernet_to_mbplus"][0]["of_a_later_version"] = true;
  EXPECT_THAT(follow_peer(own, peer, "pair.json").error(),
              HasSubstr("routes.ethernet_to_mbplus[0].of_a_later_version"));
}

}  // namespace
}  // namespace mbp::daemon
