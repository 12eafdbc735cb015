#include "scripting/supervisor.h"

#include <gtest/gtest.h>

#include "scripting/script.h"
#include "support/virtual_runtime.h"

namespace mbp::scripting {
namespace {

using Kind = Message::Kind;
using State = Status::State;

/// The far end of the line, or the script's process.
struct FarEnd final : io::Stream::Handler {
  virtual ~FarEnd() = default;

  void take(io::StreamPtr opened) {
    stream = std::move(opened);
    stream->start(*this);
  }
  void on_data(ByteView bytes) override { received += text_of(bytes); }
  void on_error(const std::string& /*cause*/) override {}

  io::StreamPtr stream;
  std::string received;
};

class Supervision : public testing::Test, public Supervisor::Owner {
 protected:
  Supervision() { runtime.settle(); }

  void on_started() override {}
  void on_reply(const modbus::Pdu& /*reply*/) override {}
  Expected<void> on_request(std::uint16_t /*id*/, std::string_view /*path*/, const modbus::Pdu& /*request*/) override {
    return {};
  }
  void on_failed(const std::string& /*cause*/) override {}
  void on_stopped() override { ++stops; }

  void say(const Message& message) {
    process.stream->write(bytes_of(message.encode()));
    runtime.settle();
  }
  State state() const { return supervisor.status().state; }

  /// How long it takes until the script is started again.
  Duration pause_after_failure() {
    say({.kind = Kind::fault, .line = 7, .text = "oops"});
    const TimePoint failed = runtime.now();
    EXPECT_TRUE(runtime.run_until([&] { return state() == State::starting; }));
    runtime.settle();
    return runtime.now() - failed;
  }

  io::ActivityPtr plug_line() {
    return runtime.plug_tty("line", [this](io::StreamPtr stream) { line.take(std::move(stream)); });
  }

  test::VirtualRuntime runtime;
  FarEnd line, process;
  int launches = 0, stops = 0;
  io::ActivityPtr adapter = plug_line();
  io::ActivityPtr launcher =
      runtime.plug_tty("process", [this](io::StreamPtr stream) { process.take(std::move(stream)); });
  const Source source{{"a.lua", "a.lua"}, "x = 1"};
  const modbus::LineSettings line_settings{.tty = {.device = {"line", "line"}}};
  const Supervisor::Launch launch = [this](io::Runtime& /*runtime*/) -> Expected<Process> {
    ++launches;
    return Process{runtime.open_tty({.device = {"process", "process"}}).value()};
  };
  Supervisor supervisor{runtime, "script", source, line_settings, *this, launch};
};

TEST_F(Supervision, ThePauseDoublesUpToItsLimitAndASoundRunResetsIt) {
  for (const Seconds pause : {1s, 2s, 4s, 8s, 16s, 30s, 30s}) {
    say({Kind::started});
    EXPECT_EQ(pause_after_failure(), pause);
  }
  say({Kind::started});
  runtime.run_for(60s);
  EXPECT_EQ(pause_after_failure(), 1s);
  EXPECT_EQ(supervisor.status().failures, 8U);
}

TEST_F(Supervision, RequestsWaitForTheFirstStartButAreRefusedUntilARestartHasSucceeded) {
  EXPECT_FALSE(supervisor.outage());
  EXPECT_FALSE(supervisor.can_serve());
  pause_after_failure();
  EXPECT_EQ(supervisor.outage().value().to_string(), "the port's script has failed: a.lua:7");
  say({Kind::started});
  EXPECT_FALSE(supervisor.outage());
  EXPECT_TRUE(supervisor.can_serve());
}

TEST_F(Supervision, AProcessThatSaysNothingIsGivenUp) {
  runtime.run_for(30s);
  EXPECT_EQ(stops, 1);
  runtime.run_for(1s);
  say({Kind::started});
  runtime.run_for(1h);
  EXPECT_EQ(state(), State::running);

  supervisor.serve({3, 0, 0, 0, 1});
  EXPECT_FALSE(supervisor.can_serve());
  runtime.run_for(30s);
  EXPECT_EQ(supervisor.status().last_fault.value().message, "its process has not answered for 30 s");
  EXPECT_EQ(stops, 2);
}

TEST_F(Supervision, TheScriptRunsOnlyWhileItsLineIsOpen) {
  say({Kind::started});
  adapter.reset();
  line.stream.reset();
  runtime.run_for(1min);
  EXPECT_EQ(state(), State::waiting_for_line);
  EXPECT_EQ(supervisor.outage().value().cause, modbus::Cause::port_down);

  adapter = plug_line();
  runtime.run_for(2s);
  say({Kind::started});
  say({.kind = Kind::write, .bytes = "hello"});
  EXPECT_EQ(line.received, "hello");
  EXPECT_EQ(launches, 2);
  EXPECT_EQ(supervisor.status().failures, 0U);
}

TEST_F(Supervision, ItKeepsTheLastTwentyLogLines) {
  for (int i = 1; i <= 25; ++i) say({.kind = Kind::log, .text = fmt::format("{}\n", i)});
  const auto kept = supervisor.status().log;
  ASSERT_EQ(kept.size(), 20U);
  EXPECT_EQ(kept.front(), "6\\x0A");
}

TEST_F(Supervision, AReplyThatNobodyAskedForStopsTheScript) {
  say({Kind::started});
  say({.kind = Kind::reply, .bytes = "\x03\x02zz"});
  EXPECT_EQ(state(), State::failed);
}

TEST(ScriptRegisters, AnswerAsTheStandardSays) {
  Registers registers;
  for (const auto& [request, reply] :
       std::initializer_list<std::pair<const char*, const char*>>{{"10 FFFE 0002 04 1234 5678", "10FFFE0002"},
                                                                  {"06 0000 00FF", "06000000FF"},
                                                                  {"03 FFFE 0002", "030412345678"},
                                                                  {"04 0000 0001", "040200FF"},
                                                                  {"03 FFFF 0002", "8302"},
                                                                  {"10 FFFF 0002 04 0000 0000", "9002"},
                                                                  {"03 0000 0000", "8303"},
                                                                  {"03 0000 007E", "8303"},
                                                                  {"03 0000", "8303"},
                                                                  {"06 0000 0001 00", "8603"},
                                                                  {"10 0000 0001", "9003"},
                                                                  {"10 0000 0001 04 0000", "9003"},
                                                                  {"01 0000 0001", "8101"},
                                                                  {"03 FFFF 0001", "03025678"}}) {
    EXPECT_EQ(registers.serve(modbus::Pdu::parse(request).value()).reply.to_string(), reply) << request;
  }
}

}  // namespace
}  // namespace mbp::scripting
