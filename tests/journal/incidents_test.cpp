#include "routing/observers/journal/incidents.h"

#include "journal_rig.h"

namespace mbp::test {
namespace {

using testing::HasSubstr;
using testing::IsEmpty;

class Incidents : public JournalRig {
 protected:
  static modbus::Outcome absent() {
    return unexpected(modbus::Failure{.cause = modbus::Cause::absent, .mstr_code = 0x6101});
  }

  void poll(TcpTestClient& who, modbus::UnitId node, int seconds, const modbus::Outcome& outcome) {
    for (int i = 0; i < seconds; ++i) {
      const TimePoint next = runtime.now() + 1s;
      ask_node(who, node, read_of(0), outcome);
      runtime.run_for(next - runtime.now());
    }
  }

  /// Returns how many requests it took.
  int poll_until_answered(modbus::UnitId node) {
    int failures = 0;
    for (; ask_node(client, node, read_of(0), pdu("03 02 0001")) != "03 02 00 01"; ++failures) runtime.run_for(1s);
    return failures;
  }

  TcpTestClient& second = new_client(other_host);
};

TEST_F(Incidents, EachOutageHasItsOwnTimesFirstCauseCountAndClients) {
  poll(client, 1, 3, pdu("03 02 0001"));
  const journal::Time off = date();
  poll(client, 1, 27, absent());
  const int late = poll_until_answered(1);
  const journal::Time on = date();
  poll(second, 2, 120, absent());

  const auto found = events("outage,overload,refusal,unanswered");
  ASSERT_EQ(found.size(), 2);
  EXPECT_EQ(found[0].destination, "2.0.0.0.0");
  EXPECT_EQ(found[0].end, std::nullopt);
  EXPECT_EQ(found[0].requests, 120);
  EXPECT_THAT(found[0].clients, ElementsAre("127.0.0.9"));
  EXPECT_EQ(found[0].cause, "the destination is absent (MSTR code 6101)");

  EXPECT_LT(std::chrono::abs(found[1].start - off), 100ms);
  EXPECT_LT(std::chrono::abs(found[1].end.value_or(midnight) - on), 1100ms);
  EXPECT_EQ(found[1].ending, "recovered");
  EXPECT_EQ(found[1].requests, 27 + late);
  EXPECT_EQ(found[1].mstr_code, 0x6101);
  EXPECT_THAT(found[1].clients, ElementsAre("127.0.0.1"));
  EXPECT_EQ(bridge.open_events().size(), 1);
}

TEST_F(Incidents, ARefusedProgrammerIsNoPartOfAnEarlierOutage) {
  poll(client, 1, 5, absent());
  poll_until_answered(1);
  pass(5min);
  EXPECT_EQ(ask_node(client, 1, "7E 01", pdu("7E 02")), "7E 02");
  EXPECT_EQ(ask_node(second, 1, "7E 01", pdu("7E 02")), "FE 0B");
  runtime.run_for(10s);
  EXPECT_EQ(ask_node(client, 1, "7E 01", pdu("7E 02")), "7E 02");
  EXPECT_EQ(events("programming").at(0).end, std::nullopt);
  client.close();
  pass(1min);

  const auto found = events("outage,refusal,programming");
  ASSERT_EQ(found.size(), 3);
  const journal::EventRow refusal = events("refusal").at(0);
  EXPECT_EQ(refusal.code, "programmer_busy");
  EXPECT_EQ(refusal.requests, 1);
  EXPECT_EQ(refusal.ending, "quiet");
  EXPECT_THAT(refusal.clients, ElementsAre("127.0.0.9"));
  const journal::EventRow session = events("programming").at(0);
  EXPECT_EQ(session.requests, 2);
  EXPECT_EQ(std::chrono::round<Seconds>(session.end.value_or(midnight) - session.start), 10s);
  EXPECT_THAT(session.clients, ElementsAre("127.0.0.1"));
}

TEST_F(Incidents, AClientThatKeepsGettingAnExceptionIsOneAndASlipIsNone) {
  poll(client, 1, 1, pdu("83 02"));
  poll(second, 1, 10, pdu("83 02"));
  const auto found = events("exception,outage");
  ASSERT_EQ(found.size(), 1);
  EXPECT_EQ(found[0].exception, 2);
  EXPECT_EQ(found[0].requests, 10);
  EXPECT_THAT(found[0].clients, ElementsAre("127.0.0.9"));
  EXPECT_THAT(found[0].cause, HasSubstr("illegal data address"));
  pass(1min);
  EXPECT_THAT(bridge.open_events(), IsEmpty());
}

TEST_F(Incidents, TheConsolesOwnRequestsMakeNoneAndHideNoCause) {
  for (int i = 0; i < 3; ++i) {
    bridge.transact(routing::Route{.path = {{7, 0, 0, 0, 0}}}, pdu(read_of(0)), 1s, [](const auto&) {});
    runtime.settle();
    if (!link->open.empty()) link->finish(absent());
    runtime.run_for(100ms);
  }
  EXPECT_THAT(events("outage,refusal,overload"), IsEmpty());
  poll(client, 7, 1, absent());
  EXPECT_EQ(events("outage").at(0).code, "absent");
}

TEST_F(Incidents, ANoisyLineIsNotAnOutageForEachLostReply) {
  for (int i = 0; i < 20; ++i) {
    poll(client, 1, 4, pdu("03 02 0001"));
    poll(client, 1, 1, pdu("83 0B"));
  }
  poll(client, 1, 1, pdu("03 02 0001"));
  EXPECT_EQ(events("outage").size(), 1);
  EXPECT_EQ(events("unanswered").at(0).requests, 19);
  poll(client, 1, 5, pdu("83 0B"));
  EXPECT_EQ(events("outage").at(0).requests, 5);
}

TEST_F(Incidents, ClientsThatGiveUpAndReconnectShowAnOutageWithTheDevicesCause) {
  EXPECT_EQ(client.ask(107, read_of(1)), "03 02 00 01");
  device.behaviour = {};
  for (int i = 0; i < 60; ++i) {
    TcpTestClient& impatient = new_client();
    impatient.request(107, read_of(1));
    runtime.run_for(500ms);
    impatient.close();
  }
  runtime.run_for(3s);
  const auto found = events("outage,overload,unanswered");
  ASSERT_EQ(found.size(), 1);
  EXPECT_EQ(found[0].kind, "outage");
  EXPECT_EQ(found[0].requests, 60);
  EXPECT_EQ(found[0].code, "timeout");
}

TEST_F(Incidents, RequestsThatExpireBehindOthersAreAnOverload) {
  configure_records(R"({"timeout_ms": 1000})");
  std::list<io::Timer> replies;
  device.behaviour = [&](const TcpTestDevice::Received& request) {
    replies.emplace_back(runtime, [this, request] { device.answer(request); }).fire_after(200ms);
  };
  for (unsigned second_of_load = 0; second_of_load < 10; ++second_of_load) {
    for (unsigned i = 0; i < 20; ++i) client.request(107, read_of(100 * second_of_load + i));
    runtime.run_for(1s);
  }
  pass(1min);
  const auto found = events("overload,outage");
  ASSERT_EQ(found.size(), 1);
  EXPECT_EQ(found[0].kind, "overload");
  EXPECT_EQ(found[0].destination, "127.0.0.7:1502");
  EXPECT_GT(found[0].requests, 100);
  EXPECT_EQ(found[0].ending, "quiet");
}

TEST_F(Incidents, ALinkGoesDownAndUp) {
  runtime.run_for(2s);
  link->up = false;
  link->host.on_change();
  runtime.run_for(20s);
  EXPECT_EQ(events("link").at(0).end, std::nullopt);
  link->up = true;
  link->host.on_change();
  runtime.run_for(2s);
  const auto found = events("link");
  ASSERT_EQ(found.size(), 1);
  EXPECT_EQ(std::chrono::round<Seconds>(found[0].end.value_or(midnight) - found[0].start), 20s);
}

TEST_F(Incidents, AnOutageThatNobodyAsksAboutAnyMoreEnds) {
  client.ask(108, read_of(0));
  pass(16min);
  const journal::EventRow outage = events("outage").at(0);
  EXPECT_EQ(outage.code, "connect_failed");
  EXPECT_EQ(outage.ending, "quiet");
  EXPECT_EQ(outage.end, outage.last);
}

TEST_F(Incidents, OtherCodeRecordsInstantsAndSpans) {
  for (const char* cause : {"active", "active", "standby", "active"}) bridge.events().note("role", "", cause);
  bridge.events().begin("backup", "1.0.0.0.0", "first");
  bridge.events().begin("backup", "1.0.0.0.0", "second");
  runtime.run_for(5s);
  bridge.events().end("backup", "1.0.0.0.0");
  EXPECT_THAT(events("role"), ElementsAre(testing::Field(&journal::EventRow::count, 1), testing::_,
                                          testing::Field(&journal::EventRow::count, 2)));
  const journal::EventRow backup = events("backup").at(0);
  EXPECT_EQ(backup.cause, "first");
  EXPECT_EQ(backup.end, backup.start + 5s);
}

TEST_F(Incidents, OpenIncidentsAndTheirClientsAreBounded) {
  for (std::uint8_t host = 1; host <= 20; ++host) new_client({{127, 0, 1, host}}).ask(200, read_of(0));
  EXPECT_EQ(events("refusal").at(0).clients.size(), routing::Event::max_clients);
  EXPECT_TRUE(events("refusal").at(0).has_more_clients);

  routing::EventLog log{runtime};
  routing::ListeningPoints points;
  routing::Incidents incidents{log, points};
  routing::Pipeline pipeline{runtime, {.origin = {.side = routing::Entrance::ethernet}}, {}, {}};
  const std::function<void(routing::Request&)> nothing;
  routing::Request request{runtime, nothing, pipeline, routing::ByUnit{}, pdu(read_of(0)), {}};
  for (std::uint16_t port = 0; port < 5000; ++port) {
    request.binding.target = routing::DeviceTarget{.port = port};
    incidents.on_finished(request, request.binding.target, modbus::failure(modbus::Cause::connect_failed),
                          runtime.now());
    incidents.on_finished(request, request.binding.target, modbus::failure(modbus::Cause::read_only), runtime.now());
  }
  std::vector<routing::Event> open;
  incidents.add_open(open);
  EXPECT_EQ(open.size(), routing::Incidents::max_outages + routing::Incidents::max_others);
  EXPECT_EQ(log.take_lost(), 10000 - open.size());
}

TEST_F(Incidents, TooManyEventsAtOnceAreMarkedAsAGap) {
  for (std::size_t i = 0; i < routing::EventLog::max_waiting + 5; ++i)
    bridge.events().note("script", "", std::to_string(i));
  EXPECT_THAT(events("gap").at(0).cause, HasSubstr("too many at once"));
  EXPECT_EQ(recorder->health().lost_events, 5);
}

}  // namespace
}  // namespace mbp::test
