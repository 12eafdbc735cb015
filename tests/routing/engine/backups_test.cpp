#include "rig.h"
#include "routing/engine/failovers.h"
#include "support/poller.h"

namespace mbp::test {
namespace {

using testing::Contains;
using testing::Each;
using testing::IsEmpty;
using testing::Not;
using testing::StartsWith;

/// Unit 1 leads to `plc`, with the rig's `device` as its backup.
class Backups : public ClientRig {
 protected:
  static constexpr Endpoint plc_endpoint{{{127, 0, 0, 8}}, 1502};

  Backups() { use(""); }

  void use(const std::string& keys, const std::string& backup_keys = "",
           const std::string& destination = R"("host": "127.0.0.8")") {
    configure(fmt::format(R"({{"system": {{"logging": "all"}}, "routes": {{"ethernet_to_mbplus": [
        {{"units": "1-2", {}, {} "backup": {{{} "host": "127.0.0.7"}}}}]}}}})",
                          destination, keys, backup_keys));
  }

  void switch_on() { plc.emplace(runtime, plc_endpoint); }
  void switch_off() {
    plc.reset();
    runtime.settle();
  }
  TcpTestDevice& main_device() { return plc.value(); }
  bool backup_serves() const { return bridge.failovers().at(0).is_on_backup; }
  std::string last_destination() const { return bridge.merged_log().back().destination; }

  /// Once a second, and each must get its value.
  void poll_for(Seconds time) {
    for (; time > 0s; --time) {
      EXPECT_THAT(client.ask(1, read_of(1)), StartsWith("03 02"));
      runtime.run_for(1s);
    }
  }

  std::optional<TcpTestDevice> plc{std::in_place, runtime, plc_endpoint};
};

TEST_F(Backups, ABackupIsLeftAloneWhileTheMainDestinationAnswers) {
  poll_for(5s);
  EXPECT_EQ(main_device().requests.size(), 5);
  EXPECT_THAT(device.connections, IsEmpty());
  EXPECT_EQ(bridge.totals().backup_switches, 0);
}

TEST_F(Backups, WritesWhoseConnectionIsRefusedMoveInTheirOrder) {
  switch_off();
  const std::array ids{client.request(1, "06 0001 0001"), client.request(1, "06 0001 0002"),
                       client.request(1, read_of(1))};
  EXPECT_EQ(client.reply_to(ids[0]), "06 00 01 00 01");
  EXPECT_EQ(client.reply_to(ids[1]), "06 00 01 00 02");
  EXPECT_EQ(client.reply_to(ids[2]), "03 02 00 02");
  EXPECT_EQ(device.requests.size(), 3);
  EXPECT_EQ(last_destination(), "127.0.0.7:1502 unit 1");
  EXPECT_THAT(bridge.failovers().at(0).cause, StartsWith("cannot connect"));
  EXPECT_EQ(bridge.totals().backups_serving, 1);
}

TEST_F(Backups, AWriteThatMayHaveBeenSentNeverMovesThoughAReadDoes) {
  main_device().behaviour = nullptr;
  const auto write = client.request(1, "06 0001 0001");
  const auto read = client.request(1, read_of(2));
  runtime.run_for(10ms);
  ASSERT_THAT(main_device().seen(), ElementsAre("06 00 01 00 01"));
  switch_off();
  EXPECT_EQ(client.reply_to(write), "86 0B");
  EXPECT_EQ(client.reply_to(read), "03 02 00 02");
  EXPECT_THAT(device.seen(), ElementsAre("03 00 02 00 01"));
}

TEST_F(Backups, ASilentDestinationIsReplacedOnceItIsSetAside) {
  use(R"("timeout_ms": 1000,)");
  poll_for(1s);
  main_device().behaviour = nullptr;
  Poller hmi{runtime, bridge_endpoint, {.request = [](std::size_t) { return pdu(read_of(1)); }, .period = 200ms}};
  runtime.run_for(4s);
  EXPECT_TRUE(backup_serves());
  hmi.tally = {};
  runtime.run_for(120s);
  EXPECT_EQ(hmi.tally.served, hmi.tally.ended());
  EXPECT_LT(hmi.tally.longest_wait, 10ms);
  EXPECT_EQ(bridge.totals().backup_switches, 1);
}

TEST_F(Backups, AHostThatTakesNoConnectionCostsNoRequest) {
  runtime.silent_endpoints.insert(plc_endpoint);
  const TimePoint asked = runtime.now();
  EXPECT_EQ(client.ask(1, "06 0001 0001"), "06 00 01 00 01");
  EXPECT_LE(runtime.now() - asked, routing::Failovers::longest_connect + 1s);
  EXPECT_THAT(device.seen(), ElementsAre("06 00 01 00 01"));
}

TEST_F(Backups, APulledCableDelaysOnePollByThreeSeconds) {
  poll_for(3s);
  main_device().behaviour = nullptr;
  runtime.silent_endpoints.insert(plc_endpoint);
  const TimePoint asked = runtime.now();
  EXPECT_EQ(client.ask(1, read_of(1)), "03 02 00 01");
  EXPECT_LE(runtime.now() - asked, 3100ms);
  poll_for(30s);
  EXPECT_TRUE(backup_serves());
}

TEST_F(Backups, ANameThatDoesNotResolveAndALinkThatIsDownCountToo) {
  use("", "", R"("host": "nobody")");
  EXPECT_EQ(client.ask(1, "06 0001 0001"), "06 00 01 00 01");

  use("", "", R"("to": "12.0.0.0.0")");
  const auto read = client.request(1, read_of(2));
  runtime.settle();
  const auto write = new_client().request(1, "06 0001 0002");
  runtime.settle();
  ASSERT_EQ(link->open.size(), 2);
  link->up = false;
  link->host.on_change();
  EXPECT_EQ(client.reply_to(read), "03 02 00 02");
  EXPECT_EQ(more_clients.back().reply_to(write), "86 0B");
  EXPECT_THAT(device.seen(), ElementsAre("06 00 01 00 01", "03 00 02 00 01"));
}

TEST_F(Backups, AMovedReadThatFailsAgainIsNotCalledUnsent) {
  configure(
      R"({"routes": {"ethernet_to_mbplus": [{"units": 1, "host": "127.0.0.8", "backup": {"to": "12.0.0.0.0"}}]}})");
  link->up = false;
  link->host.on_change();
  main_device().behaviour = nullptr;
  const auto read = client.request(1, read_of(1));
  runtime.run_for(10ms);
  switch_off();
  EXPECT_EQ(client.reply_to(read), "83 0B");
  EXPECT_EQ(client.ask(1, read_of(1)), "83 0A");
}

TEST_F(Backups, TrafficReturnsOnlyAfterAnUnbrokenRunOfAnswers) {
  use("", R"("return_after_s": 20,)");
  switch_off();
  poll_for(2s);
  for (int flaps = 0; flaps < 3; ++flaps) {
    switch_on();
    poll_for(15s);
    switch_off();
    poll_for(3s);
  }
  switch_on();
  poll_for(20s);
  EXPECT_TRUE(backup_serves());
  poll_for(4s);
  EXPECT_FALSE(backup_serves());
  EXPECT_EQ(last_destination(), "127.0.0.8:1502 unit 1");
  EXPECT_EQ(bridge.totals().backup_switches, 1);
}

TEST_F(Backups, EachSwitchIsAnEvent) {
  switch_off();
  poll_for(1s);
  switch_on();
  poll_for(15s);
  auto events = bridge.events().take();
  std::erase_if(events, [](const routing::Event& event) { return event.kind != "backup"; });
  ASSERT_EQ(events.size(), 2);
  EXPECT_EQ(events[0].destination, "127.0.0.8:1502 unit 1");
  EXPECT_THAT(events[0].cause, StartsWith("switched to 127.0.0.7:1502 unit 1: cannot connect"));
  EXPECT_EQ(events[0].end, events[1].start);
  EXPECT_EQ(events[1].cause, "switched back from 127.0.0.7:1502 unit 1: it has been sound for 10 s");
}

TEST_F(Backups, ADestinationThatOnlyReportsFailuresIsNotSound) {
  switch_off();
  poll_for(1s);
  switch_on();
  for (const char* exception : {"83 04", "83 06", "83 0B"}) {
    main_device().behaviour = [exception](const auto& request) {
      request.connection->send(request.adu.transaction, request.adu.unit, pdu(exception));
    };
    poll_for(15s);
    EXPECT_TRUE(backup_serves()) << exception;
  }
}

TEST_F(Backups, TrafficReturnsAtOnceIfTheBackupFailsToo) {
  use("", R"("return_after_s": 3600,)");
  switch_off();
  poll_for(1s);
  switch_on();
  poll_for(5s);
  device.behaviour = nullptr;
  client.ask(1, read_of(1));
  client.ask(1, read_of(1));
  runtime.run_for(2s);
  EXPECT_FALSE(backup_serves());
  poll_for(2s);
}

TEST_F(Backups, ProbesAreReadsOrEchoesAndEndWithTheClientsInterest) {
  switch_off();
  client.ask(1, "06 0005 0001");
  switch_on();
  runtime.run_for(15s);
  EXPECT_FALSE(backup_serves());
  EXPECT_THAT(main_device().seen(), Each("03 00 05 00 01"));

  use(R"("share_reads": false,)");
  switch_off();
  client.ask(2, read_of(1));
  switch_on();
  runtime.run_for(15s);
  EXPECT_EQ(bridge.totals().backups_serving, 0);
  EXPECT_THAT(main_device().seen(), Each("08 00 00 00 00"));

  switch_off();
  client.ask(2, read_of(1));
  runtime.run_for(70s);
  const std::size_t attempts = runtime.connection_attempts();
  runtime.run_for(60s);
  EXPECT_EQ(runtime.connection_attempts(), attempts);
}

TEST_F(Backups, NoCachedReplyOutlivesASwitch) {
  use(R"("cache_ms": 3600000,)");
  main_device().execute(pdu("06 0001 0011"));
  EXPECT_EQ(client.ask(1, read_of(1)), "03 02 00 11");
  switch_off();
  client.ask(1, read_of(2));
  EXPECT_EQ(client.ask(1, read_of(1)), "03 02 00 01");
  switch_on();
  main_device().execute(pdu("06 0001 0022"));
  runtime.run_for(15s);
  EXPECT_EQ(client.ask(1, read_of(1)), "03 02 00 22");
  device.execute(pdu("06 0001 0033"));
  switch_off();
  client.ask(1, read_of(3));
  EXPECT_EQ(client.ask(1, read_of(1)), "03 02 00 33");
}

TEST_F(Backups, NothingOvertakesAWriteThatIsStillOutAtTheBackup) {
  use(R"("timeout_ms": 60000, "cache_ms": 60000,)");
  switch_off();
  poll_for(1s);
  switch_on();
  device.behaviour = nullptr;
  const auto write = client.request(1, "06 0001 0044");
  runtime.run_for(15s);
  ASSERT_FALSE(backup_serves());
  EXPECT_EQ(new_client().ask(1, read_of(1)), "03 02 00 01");
  const auto read = client.request(1, read_of(1));
  EXPECT_EQ(client.reply_to(read, 1s), "none");
  main_device().execute(pdu("06 0001 0044"));  // they are two ports of one controller
  device.answer(1);
  EXPECT_EQ(client.reply_to(write), "06 00 01 00 44");
  EXPECT_EQ(client.reply_to(read), "03 02 00 44");
}

TEST_F(Backups, ProgrammingNeverReachesTheBackup) {
  EXPECT_EQ(client.ask(1, "7E 01"), "7E 01");
  switch_off();
  poll_for(1s);
  EXPECT_EQ(client.ask(1, "7E 01"), "FE 0B");
  EXPECT_EQ(new_client().ask(1, "5A 00 02"), "DA 0B");
  EXPECT_THAT(device.seen(), ElementsAre("03 00 01 00 01"));
}

TEST_F(Backups, TheBackupHasTheClientsAddressesUnlessItsLayoutSaysOtherwise) {
  const std::string registers = R"("registers": [{"table": "holding_registers", "range": "0-9", "to": 4096},
                                                 {"table": "holding_registers", "range": 10, "read_only": true}],)";
  use(registers);
  switch_off();
  EXPECT_EQ(client.ask(1, "06 0001 0001"), "06 00 01 00 01");
  EXPECT_EQ(client.ask(1, "06 000A 0001"), "86 02");
  use(registers, R"("layout": "main",)");
  EXPECT_EQ(client.ask(1, "06 0001 0002"), "06 00 01 00 02");
  EXPECT_THAT(device.seen(), ElementsAre("06 00 01 00 01", "06 10 01 00 02"));
  switch_on();
  runtime.run_for(15s);
  EXPECT_THAT(main_device().seen(), testing::AllOf(Not(IsEmpty()), Each("03 10 01 00 01")));
}

TEST_F(Backups, ASaveKeepsASwitchUnlessItChangesEitherDestination) {
  switch_off();
  poll_for(1s);
  switch_on();
  use(R"("timeout_ms": 900,)");
  poll_for(2s);
  EXPECT_TRUE(backup_serves());

  configure("{}");
  EXPECT_THAT(bridge.failovers(), IsEmpty());
  const std::size_t probes = main_device().requests.size();
  runtime.run_for(10s);
  EXPECT_EQ(main_device().requests.size(), probes);
}

TEST_F(Backups, ASaveThatTakesAwayOneUnitKeepsTheSwitchForTheOther) {
  const auto use_units = [this](const std::string& units) {
    configure(fmt::format(R"({{"routes": {{"ethernet_to_mbplus": [
        {{"units": "{}", "host": "127.0.0.8", "unit": 1, "backup": {{"host": "127.0.0.7", "unit": 1}}}}]}}}})",
                          units));
  };
  use_units("1-2");
  switch_off();
  poll_for(1s);
  EXPECT_THAT(client.ask(2, read_of(1)), StartsWith("03 02"));
  switch_on();
  use_units("1");
  poll_for(2s);
  EXPECT_TRUE(backup_serves());
}

TEST_F(Backups, AReadBehindAWriteToABackupThatASaveHasRemovedIsNotAnsweredFromTheCache) {
  switch_off();
  poll_for(1s);
  switch_on();
  poll_for(4s);  // until a probe has been answered
  device.behaviour = nullptr;
  const auto write = client.request(1, "06 0001 0001");
  runtime.run_for(10ms);
  configure(
      R"({"routes": {"ethernet_to_mbplus": [{"units": 1, "host": "127.0.0.8", "cache_ms": 60000, "timeout_ms": 9000}]}})");
  EXPECT_THAT(new_client().ask(1, read_of(1)), StartsWith("03 02"));
  const std::size_t asked = main_device().requests.size();
  const auto read = client.request(1, read_of(1));
  EXPECT_EQ(client.reply_to(write), "86 0B");
  EXPECT_THAT(client.reply_to(read), StartsWith("03 02"));
  EXPECT_EQ(main_device().requests.size(), asked + 1);
}

TEST_F(Backups, RestartingTheRoutersTriesTheMainDestinationAgain) {
  switch_off();
  poll_for(1s);
  switch_on();
  bridge.restart();
  EXPECT_EQ(new_client().ask(1, read_of(1)), "03 02 00 01");
  EXPECT_EQ(last_destination(), "127.0.0.8:1502 unit 1");
}

TEST_F(Backups, AStandbyProbesNothing) {
  switch_off();
  poll_for(1s);
  switch_on();
  bridge.set_role(routing::PairRole::standby);
  const std::size_t attempts = runtime.connection_attempts();
  runtime.run_for(20s);
  EXPECT_EQ(runtime.connection_attempts(), attempts);
}

TEST_F(Backups, ARecordForRequestsFromMbplusHasOneToo) {
  configure(R"({"routes": {"mbplus_to_ethernet": [
      {"filter": "SELF.1.*.*.*", "to": "127.0.0.MB3", "backup": {"to": "127.0.0.MB3-1"}}]}})");
  switch_off();
  EXPECT_EQ(client.ask(108, "06 0001 0001"), "06 00 01 00 01");
  EXPECT_THAT(device.seen(), Contains("06 00 01 00 01"));
}

TEST_F(Backups, PastTheLimitThoseThatDoNotServeAreForgotten) {
  configure(
      R"({"routes": {"ethernet_to_mbplus": [{"units": "*", "host": "127.0.0.8", "backup": {"to": "1.1.IP4.DI.0"}}]}})");
  for (std::uint8_t host = 1; host <= 17; ++host) {
    TcpTestClient& other = new_client({{127, 0, 0, host}});
    for (unsigned unit = 1; unit <= 249; ++unit) ASSERT_EQ(other.ask(low_byte(unit), read_of(1)), "03 02 00 01");
  }
  EXPECT_EQ(bridge.failovers().size(), std::size_t{17} * 249 - routing::Failovers::max_failovers);
}

}  // namespace
}  // namespace mbp::test
