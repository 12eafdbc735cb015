// Parts of the engine, each alone.

#include <gmock/gmock.h>

#include "routing/engine/channel.h"
#include "routing/engine/order.h"
#include "support/pdus.h"
#include "support/virtual_runtime.h"

namespace mbp::routing {
namespace {

using testing::ElementsAre;

class Parts : public testing::Test {
 protected:
  Request& request(Pipeline& from, Destination& to, std::string_view hex) {
    Binding binding;
    binding.timeout = 5s;
    Request& made = from.requests.emplace_back(runtime, ignore, from, ByUnit{}, test::pdu(hex), std::move(binding));
    made.destination = &to;
    made.arrival = runtime.now();
    return made;
  }

  test::VirtualRuntime runtime;
  const std::function<void(Request&)> ignore = [](Request& /*request*/) {};
  Pipeline client{runtime, {}, {}, {}}, other_client{runtime, {}, {}, {}};
};

using Order = Parts;

TEST_F(Order, OnlyAWriteToTheSameDestinationOrABroadcastHoldsARequestBack) {
  Destination one{.target = SerialTarget{1, 1}};
  Destination two{.target = SerialTarget{1, 2}};
  Destination all{.target = SerialTarget{1, 0}};
  const Request& read = request(client, one, "03 0000 0001");
  const Request& write = request(client, one, "06 0000 0001");
  EXPECT_FALSE(must_follow(request(client, one, "03 0001 0001"), read));
  EXPECT_TRUE(must_follow(write, read));
  EXPECT_TRUE(must_follow(read, write));
  EXPECT_FALSE(must_wait(request(client, two, "06 0000 0001"), client.requests));
  EXPECT_TRUE(must_follow(request(client, all, "06 0000 0001"), read));
}

using SessionTable = Parts;

TEST_F(SessionTable, ASessionExpiresOnlyWhileIdleAndAtOnceIfItNeverHadAReply) {
  Destination plc;
  Sessions sessions{runtime, [&](Session& idle) { sessions.close(idle); }};
  Session& answered = sessions.open(1, {}, plc);
  client.sessions.push_back(answered);
  sessions.begin_use(answered, modbus::SessionRole::opens, 10s);
  runtime.run_for(1min);
  const modbus::Pdu reply{126};
  sessions.end_use(answered, &reply);
  runtime.run_for(9s);
  EXPECT_EQ(sessions.holder_of(plc), &answered);
  runtime.run_for(1s);
  EXPECT_TRUE(client.sessions.empty());

  Session& unanswered = sessions.open(2, {}, plc);
  sessions.begin_use(unanswered, modbus::SessionRole::opens, 10s);
  sessions.end_use(unanswered, nullptr);
  runtime.settle();
  EXPECT_EQ(sessions.find(2), nullptr);
}

/// It holds one trip until the test ends it.
class HeldTransport final : public Transport {
 public:
  std::string_view kind() const override { return "held"; }
  std::string name() const override { return "held"; }
  std::size_t capacity() const override { return 1; }
  std::optional<modbus::Failure> refusal(const Target& /*target*/) const override { return std::nullopt; }
  bool can_send(const Target& /*target*/, SessionId /*session*/) const override { return out == nullptr; }
  void send(Trip& trip) override { out = &trip; }
  void abandon(Trip& /*trip*/) override { out = nullptr; }

  void interrupt(modbus::Cause cause) { listener().on_interrupted(*std::exchange(out, nullptr), {cause}); }
  void go_down() { listener().on_down({modbus::Cause::link_down}, {modbus::Cause::connection_lost}); }

  Trip* out = nullptr;
};

class ChannelAlone : public Parts {
 protected:
  void send(std::string_view hex) {
    ASSERT_FALSE(way.channel.submit(request(client, plc, hex)));
    runtime.settle();
  }

  std::vector<modbus::Pdu> answers;
  Channel::Context context{runtime, [this](Request& ended, const modbus::Outcome& outcome) {
                             answers.push_back(modbus::reply_for(ended.pdu, outcome));
                           }};
  ChannelOver<HeldTransport> way{context};
  Destination& plc = *way.channel.destination(1, bus::Path{{1}});
};

TEST_F(ChannelAlone, AnInterruptedWriteIsTriedAgainOnlyIfItWasCertainlyNeverSent) {
  send("06 0000 0001");
  way.transport.interrupt(modbus::Cause::connect_failed);
  runtime.settle();
  ASSERT_NE(way.transport.out, nullptr);
  way.transport.interrupt(modbus::Cause::connection_lost);
  runtime.settle();
  EXPECT_EQ(way.transport.out, nullptr);
  EXPECT_THAT(answers, ElementsAre(test::pdu("86 0B")));
}

TEST_F(ChannelAlone, AReadThatHasLeftOnceNeverGets0A) {
  send("03 0000 0001");
  way.transport.interrupt(modbus::Cause::connection_lost);
  runtime.settle();
  way.transport.interrupt(modbus::Cause::link_down);
  way.transport.go_down();
  EXPECT_THAT(answers, ElementsAre(test::pdu("83 0B")));
}

}  // namespace
}  // namespace mbp::routing
