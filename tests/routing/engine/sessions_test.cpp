#include "rig.h"

namespace mbp::test {
namespace {

class Sessions : public ClientRig {
 protected:
  /// A programming request that the link answers, if it gets that far.
  std::string program(TcpTestClient& who, modbus::UnitId node) {
    const auto id = who.request(node, "7E 01");
    runtime.settle();
    if (!link->open.empty()) link->finish("7E 02");
    return who.reply_to(id);
  }

  TcpTestClient& rival = new_client();
};

TEST_F(Sessions, ASecondProgrammerGets0BWhileDataStillFlows) {
  EXPECT_EQ(program(client, 1), "7E 02");
  EXPECT_EQ(program(rival, 1), "FE 0B");
  EXPECT_EQ(program(rival, 2), "7E 02");
  EXPECT_EQ(program(client, 1), "7E 02");
  rival.request(1, read_of(1));
  runtime.settle();
  EXPECT_EQ(link->open.front().master_path.kind, bus::PathKind::data);
  EXPECT_EQ(link->releases, 0);
}

TEST_F(Sessions, ASessionEndsWithItsConnection) {
  program(client, 1);
  client.close();
  runtime.settle();
  EXPECT_EQ(link->releases, 1);
  EXPECT_EQ(program(rival, 1), "7E 02");
}

TEST_F(Sessions, ASessionEndsWhenIdle) {
  program(client, 1);
  runtime.run_for(119s);
  EXPECT_EQ(program(rival, 1), "FE 0B");
  runtime.run_for(1s);
  EXPECT_EQ(program(rival, 1), "7E 02");
}

TEST_F(Sessions, TheAdminCanReleaseASessionWithARequestOut) {
  program(client, 1);
  const auto open = client.request(1, "7E 01");
  runtime.settle();
  EXPECT_TRUE(bridge.release_session(bridge.sessions().at(0).id));
  EXPECT_EQ(client.reply_to(open, 0s), "FE 0B");
  EXPECT_EQ(program(rival, 1), "7E 02");
}

TEST_F(Sessions, AReleasedProgrammerThatKeepsPollingStaysOut) {
  program(client, 1);
  bridge.release_session(bridge.sessions().at(0).id);
  for (int poll = 0; poll < 4; ++poll) {
    EXPECT_EQ(program(client, 1), "FE 0A");
    runtime.run_for(100s);
  }
  EXPECT_TRUE(bridge.sessions().empty());
  EXPECT_EQ(program(client, 2), "7E 02");
  EXPECT_EQ(program(new_client(), 1), "7E 02");
  runtime.run_for(120s);
  EXPECT_EQ(program(client, 1), "7E 02");
}

TEST_F(Sessions, AReleasedProgrammerOnMbplusStaysOutWhileOthersComeAndGo) {
  const auto poll = [&] {
    link->host.on_request(
        {.requester = 5, .kind = bus::PathKind::program, .path = {{64, 1, 7, 1, 0}}, .pdu = pdu("7E 01")});
    runtime.settle();
  };
  poll();
  bridge.release_session(bridge.sessions().at(0).id);
  link->host.on_request({.requester = 6, .path = {{64, 1, 9, 1, 0}}, .pdu = pdu("07")});
  poll();
  EXPECT_TRUE(bridge.sessions().empty());
  EXPECT_EQ(device.requests.size(), 1);
}

TEST_F(Sessions, ASessionThatNeverGotAnAnswerHoldsNothing) {
  EXPECT_EQ(client.ask(1, "7E 01"), "FE 0B");
  runtime.settle();
  EXPECT_TRUE(bridge.sessions().empty());
}

TEST_F(Sessions, TheNinthSessionFindsNoPath) {
  for (modbus::UnitId node = 1; node <= 8; ++node) EXPECT_EQ(program(client, node), "7E 02");
  EXPECT_EQ(program(client, 9), "FE 0A");
}

TEST_F(Sessions, ARecordCanSayThatAFunctionIsNoProgramming) {
  configure_records(R"({"program_functions": [13]})");
  EXPECT_EQ(program(client, 1), "7E 02");
  EXPECT_EQ(program(rival, 1), "7E 02");
}

TEST_F(Sessions, TowardAnEthernetDeviceEachProgrammerHasItsOwnConnection) {
  client.ask(107, read_of(1));
  for (int i = 0; i < 8; ++i) EXPECT_EQ(new_client().ask(107, "5A 00 10"), "5A 00 10");
  EXPECT_EQ(device.open_connections(), 9);
  EXPECT_EQ(client.ask(107, "5A 00 10"), "DA 0A");
  more_clients.back().close();
  runtime.settle();
  EXPECT_EQ(device.open_connections(), 8);
}

TEST_F(Sessions, AProgrammerOnMbplusKeepsItsConnectionUntilItLeaves) {
  for (int i = 0; i < 2; ++i) {
    link->host.on_request(
        {.requester = 5, .kind = bus::PathKind::program, .path = {{64, 1, 7, 1, 0}}, .pdu = pdu("7E 01")});
    link->host.on_request({.requester = 6U + i, .path = {{64, 1, 9, 1, 0}}, .pdu = pdu("07")});
    runtime.settle();
  }
  EXPECT_EQ(device.requests.size(), 2);
  EXPECT_EQ(device.connections.size(), 1);
  link->host.on_requester_gone(5);
  runtime.settle();
  EXPECT_EQ(device.open_connections(), 0);
}

TEST_F(Sessions, ASessionsConnectionOutlastsTheIdleTimeoutOfOthers) {
  configure(R"({"ethernet": {"idle_timeout_s": 30}})");
  client.ask(107, "5A 00 10");
  runtime.run_for(119s);
  EXPECT_EQ(client.ask(107, "5A 01 02"), "5A 01 02");
  EXPECT_EQ(device.connections.size(), 1);
  runtime.run_for(121s);
  EXPECT_EQ(device.open_connections(), 0);
}

}  // namespace
}  // namespace mbp::test
