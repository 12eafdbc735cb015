#include "rig.h"
#include "support/serial_peer.h"

namespace mbp::test {
namespace {

using routing::PairRole;
using Standby = ClientRig;

constexpr const char* with_a_slave_and_a_master = R"({
  "ethernet": {"local_unit": {"unit": 250}},
  "routes": {"ethernet_to_mbplus": [{"units": 1, "to": "1.0.0.0.0"}, {"units": 2, "serial": 1},
                                    {"units": 107, "host": "127.0.0.7"}]},
  "serial": [{"port": 1, "device": "/dev/1", "attached": "network"},
             {"port": 2, "device": "/dev/2", "attached": "master", "map": {"7": "SELF.1.7.0.0"}}]})";

TEST_F(Standby, AnswersEverythingWith0AAndOpensNothingWhateverIsSavedOrRestarted) {
  SerialPeer slaves{runtime, "/dev/1"};
  SerialPeer master{runtime, "/dev/2"};
  bridge.set_role(PairRole::standby);
  configure(with_a_slave_and_a_master);
  bridge.restart();
  TcpTestClient& later = new_client();
  for (const modbus::UnitId unit : {1, 2, 107, 250, 99}) EXPECT_EQ(later.ask(unit, read_of(3300)), "83 0A");
  master.send(rtu("07 03 0000 0001"));
  runtime.run_for(5s);
  EXPECT_TRUE(master.take().empty());
  EXPECT_TRUE(bridge.ports().empty());
  EXPECT_TRUE(device.connections.empty());
  EXPECT_EQ(link->sends, 0);
  EXPECT_EQ(bridge.latest_failures().size(), 5);

  bridge.set_role(PairRole::active);
  EXPECT_EQ(later.ask(107, read_of(1)), "03 02 00 01");
  EXPECT_EQ(bridge.ports().size(), 2);
}

TEST_F(Standby, SteppingDownSaysWhichWritesWereSentAndNeverSendsTheOthers) {
  device.behaviour = nullptr;
  TcpTestClient& other = new_client();
  const auto sent = client.request(107, "06 0001 0001");
  const auto held = client.request(107, "06 0001 0002");
  runtime.settle();
  const auto queued = other.request(107, "06 0001 0003");
  const auto on_mbplus = other.request(1, "06 0001 0004");
  runtime.settle();
  bridge.set_role(PairRole::standby);
  EXPECT_EQ(client.reply_to(sent), "86 0B");
  EXPECT_EQ(client.reply_to(held), "86 0A");
  EXPECT_EQ(other.reply_to(queued), "86 0A");
  EXPECT_EQ(other.reply_to(on_mbplus), "86 0B");
  runtime.settle();
  EXPECT_EQ(runtime.open_streams(), 0);
  EXPECT_EQ(bridge.totals().open_requests, 0);

  bridge.set_role(PairRole::active);
  runtime.run_for(10s);
  EXPECT_THAT(device.seen(), ElementsAre("06 00 01 00 01"));
  EXPECT_EQ(link->sends, 0);
}

TEST_F(Standby, SteppingDownSaysNothingMoreOnALine) {
  SerialPeer slaves{runtime, "/dev/1"};
  SerialPeer master{runtime, "/dev/2"};
  configure(with_a_slave_and_a_master);
  device.behaviour = nullptr;
  runtime.settle();
  master.send(rtu("07 06 0001 0001"));
  client.request(2, "06 0001 0001");
  client.request(2, "06 0001 0002");
  runtime.run_for(200ms);
  ASSERT_EQ(device.requests.size(), 1);
  ASSERT_EQ(slaves.take(), rtu("02 06 0001 0001"));
  bridge.set_role(PairRole::standby);
  runtime.run_for(10s);
  EXPECT_TRUE(master.take().empty());
  EXPECT_TRUE(slaves.take().empty());
}

TEST_F(Standby, ForgetsItsCacheAndSessionsAndStopsReadingAhead) {
  configure_records(R"({"cache_ms": 60000, "prefetch": true})");
  for (int poll = 0; poll < 4; ++poll) {
    EXPECT_EQ(client.ask(107, read_of(1)), "03 02 00 01");
    runtime.run_for(20s);
  }
  new_client().ask(107, "7E 01");
  ASSERT_EQ(bridge.sessions().size(), 1);
  client.ask(107, read_of(1));
  bridge.set_role(PairRole::standby);
  EXPECT_TRUE(bridge.sessions().empty());

  device.execute(pdu("06 0001 0009"));  // through the peer
  bridge.set_role(PairRole::active);
  EXPECT_EQ(new_client().ask(107, read_of(1)), "03 02 00 09");
  bridge.set_role(PairRole::standby);
  const std::size_t asked = device.requests.size();
  runtime.run_for(5min);
  EXPECT_EQ(device.requests.size(), asked);
}

TEST_F(Standby, NeitherMovesARequestToABackupNorProbesTheMainDestination) {
  configure(R"({"routes": {"ethernet_to_mbplus": [{"units": 1, "to": "1.0.0.0.0", "backup": {"host": "127.0.0.7"}},
                                                  {"units": 2, "host": "127.0.0.8", "backup": {"host": "127.0.0.7"}}]}})");
  EXPECT_EQ(client.ask(2, read_of(1)), "03 02 00 01");
  const auto out = client.request(1, read_of(2));
  runtime.settle();
  const TcpTestDevice repaired{runtime, {{{127, 0, 0, 8}}, 1502}};
  bridge.set_role(PairRole::standby);
  EXPECT_EQ(client.reply_to(out), "83 0B");
  runtime.run_for(1min);
  EXPECT_EQ(device.requests.size(), 1);
  EXPECT_TRUE(repaired.connections.empty());
}

TEST_F(Standby, BeingToldItsPresentRoleDisturbsNothing) {
  bridge.set_role(PairRole::active);
  EXPECT_EQ(client.ask(107, read_of(1)), "03 02 00 01");
  bridge.set_role(PairRole::standby);
  TcpTestClient& later = new_client();
  runtime.settle();
  bridge.set_role(PairRole::standby);
  EXPECT_EQ(later.ask(107, read_of(1)), "83 0A");
}

}  // namespace
}  // namespace mbp::test
