#include "io/event_loop.h"

#include <gtest/gtest.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <future>
#include <random>
#include <thread>

#include "io/system/resolver.h"
#include "io/system/sockets.h"
#include "support/virtual_runtime.h"

namespace mbp::io {
namespace {

TEST(Scheduler, FiresTimersInOrderWhateverWasMovedOrCancelled) {
  test::VirtualRuntime runtime;
  std::mt19937 random{1};
  std::vector<std::unique_ptr<Timer>> timers;
  std::vector<TimePoint> fired;
  timers.reserve(200);
  for (int i = 0; i < 200; ++i) {
    timers.push_back(std::make_unique<Timer>(runtime, [&] { fired.push_back(runtime.now()); }));
  }
  for (int i = 0; i < 2000; ++i) {
    Timer& timer = *timers[random() % timers.size()];
    timer.fire_at(random() % 4 == 0 ? never : runtime.now() + Milliseconds{random() % 100});
  }
  std::vector<TimePoint> expected;
  for (const auto& timer : timers) {
    if (timer->is_set()) expected.push_back(timer->deadline());
  }
  std::sort(expected.begin(), expected.end());
  runtime.run_for(1s);
  EXPECT_EQ(fired, expected);
}

TEST(Scheduler, FiresWhatIsDueAtOnceFirstAndEqualDeadlinesAsTheyWereLastSet) {
  test::VirtualRuntime runtime;
  std::mt19937 random{2};
  const TimePoint now = runtime.now();
  const std::array deadlines{Timer::soon, Timer::after_batch, now - 1s, now, now + 1ms, never};
  std::vector<std::unique_ptr<Timer>> timers(50);
  std::vector<std::size_t> fired, expected;
  for (std::size_t i = 0; i < timers.size(); ++i) {
    timers[i] = std::make_unique<Timer>(runtime, [&fired, i] { fired.push_back(i); });
  }
  for (int round = 0; round < 1000; ++round) {
    const std::size_t i = random() % timers.size();
    timers[i]->fire_at(deadlines[random() % deadlines.size()]);
    std::erase(expected, i);
    if (timers[i]->is_set()) expected.push_back(i);
    ASSERT_EQ(runtime.timers_set(), expected.size());
  }
  std::ranges::stable_sort(expected, {}, [&](std::size_t i) { return timers[i]->deadline(); });
  runtime.run_for(1s);
  EXPECT_EQ(fired, expected);
}

struct Recorder final : Stream::Handler {
  void on_open() override { open = true; }
  void on_data(ByteView bytes) override { received.emplace_back(bytes.begin(), bytes.end()); }
  void on_end() override { ended = true; }
  void on_drained() override { drained = true; }
  void on_error(const std::string& cause) override { error = cause; }

  std::size_t size() const {
    std::size_t total = 0;
    for (const Bytes& bytes : received) total += bytes.size();
    return total;
  }

  std::vector<Bytes> received;
  bool open = false, ended = false, drained = false;
  std::string error;
};

class RealLoop : public testing::Test {
 protected:
  /// Runs the steps in turn, each until it returns true. False if that takes 30 s.
  bool run_steps(const std::vector<std::function<bool()>>& steps) {
    std::size_t done = 0;
    const TimePoint limit = loop->now() + 30s;
    Timer poll{*loop, [&] {
                 if (steps[done]()) ++done;
                 if (done == steps.size() || loop->now() > limit) return loop->stop();
                 poll.fire_after(1ms);
               }};
    poll.fire_soon();
    loop->run();
    return done == steps.size();
  }

  static Endpoint free_endpoint() { return local_endpoint_of(listen_tcp({{{127, 0, 0, 1}}, 0})->get()); }

  void listen() {
    listener = loop->listen(endpoint,
                            [this](StreamPtr stream) {
                              server = std::move(stream);
                              server->start(at_server);
                            })
                   .value();
  }

  std::unique_ptr<EventLoop> loop = EventLoop::create();
  Endpoint endpoint = free_endpoint();
  Recorder at_client, at_server;
  ActivityPtr listener;
  StreamPtr client, server;
};

TEST_F(RealLoop, HoldsBackWhileTheReaderIsPausedAndLosesNothing) {
  listen();
  client = loop->connect(endpoint);
  client->start(at_client);
  const Bytes much(8 << 20, 7);
  EXPECT_TRUE(run_steps({
      [&] { return at_client.open && server; },
      [&] {
        server->pause_reading(true);
        client->write(much);
        client->notify_when_drained();
        return true;
      },
      [&] { return client->unsent() < much.size(); },
      [&] {
        EXPECT_EQ(at_server.size(), 0);
        EXPECT_FALSE(at_client.drained);
        server->pause_reading(false);
        return true;
      },
      [&] { return at_client.drained && at_server.size() == much.size(); },
  }));
  EXPECT_EQ(server->peer_endpoint(), client->local_endpoint());
}

TEST_F(RealLoop, ReportsAResetWhilePaused) {
  listen();
  Descriptor socket = begin_connect(endpoint).value();
  EXPECT_TRUE(run_steps({
      [&] { return server != nullptr; },
      [&] {
        server->pause_reading(true);
        EXPECT_EQ(::write(socket.get(), "x", 1), 1);
        return true;
      },
      [&] {
        const linger at_once{1, 0};
        ::setsockopt(socket.get(), SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
        socket = Descriptor{};
        return true;
      },
      [&] { return !at_server.error.empty(); },
  }));
  EXPECT_EQ(at_server.size(), 0);
}

// Linux still hands over its data, but no longer says whom it came from.
TEST_F(RealLoop, DropsAConnectionThatWasResetBeforeItWasAccepted) {
  std::vector<Endpoint> peers;
  listener = loop->listen(endpoint, [&](StreamPtr stream) { peers.push_back(stream->peer_endpoint()); }).value();
  {
    const Descriptor socket = begin_connect(endpoint).value();
    pollfd connected{socket.get(), POLLOUT, 0};
    ASSERT_EQ(::poll(&connected, 1, 30'000), 1);
    ASSERT_EQ(::write(socket.get(), "x", 1), 1);
    const linger at_once{1, 0};
    ::setsockopt(socket.get(), SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
  }
  const Descriptor second = begin_connect(endpoint).value();
  EXPECT_TRUE(run_steps({[&] { return !peers.empty() && peers.back() == local_endpoint_of(second.get()); }}));
  EXPECT_EQ(std::ranges::count(peers, Endpoint{}), 0);
}

TEST_F(RealLoop, AStreamThatIsClosedGetsNoEventOfTheRunningBatch) {
  struct Closer final : Stream::Handler {
    void on_data(ByteView /*bytes*/) override {
      ++events;
      for (StreamPtr& stream : streams) stream.reset();
    }
    void on_error(const std::string& /*cause*/) override { ++events; }

    std::array<StreamPtr, 2> streams;
    int events = 0;
  } closer;
  std::array<int, 2> pair{};
  ASSERT_EQ(::socketpair(AF_UNIX, SOCK_STREAM, 0, pair.data()), 0);
  for (std::size_t i = 0; i < pair.size(); ++i) {
    ASSERT_EQ(::write(pair[i], "x", 1), 1);
    closer.streams[i] = loop->adopt(Descriptor{pair[i]}, Runtime::Boundaries::none).value();
    closer.streams[i]->start(closer);
  }
  EXPECT_TRUE(run_steps({[&] { return closer.events > 0; }}));
  EXPECT_EQ(closer.events, 1);
}

TEST_F(RealLoop, OnlyTheFirstReplyOfALoneEventLeavesBeforeItsBatchEnds) {
  struct Replier final : Stream::Handler {
    void on_data(ByteView bytes) override {
      for (int reply = 0; reply < 2; ++reply) {
        stream->write(bytes);
        unsent->push_back(stream->unsent());
      }
    }
    void on_error(const std::string& cause) override { ADD_FAILURE() << cause; }

    StreamPtr stream;
    std::vector<std::size_t>* unsent = nullptr;
  };
  std::vector<std::size_t> unsent;
  std::array<Replier, 2> repliers;
  std::size_t accepted = 0;
  listener = loop->listen(endpoint,
                          [&](StreamPtr stream) {
                            Replier& replier = repliers.at(accepted++);
                            replier.stream = std::move(stream);
                            replier.unsent = &unsent;
                            replier.stream->start(replier);
                          })
                 .value();
  const std::array callers{begin_connect(endpoint).value(), begin_connect(endpoint).value()};
  const auto ask_from = [&](std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) EXPECT_EQ(::write(callers[i].get(), "x", 1), 1);
    return true;
  };
  std::string replies(8, '-');
  EXPECT_TRUE(run_steps({[&] { return accepted == 2; }, [&] { return ask_from(1); }, [&] { return unsent.size() == 2; },
                         [&] { return ask_from(2); }, [&] { return unsent.size() == 6; },
                         [&] { return ::recv(callers[0].get(), replies.data(), replies.size(), MSG_PEEK) == 4; }}));
  EXPECT_EQ(unsent, (std::vector<std::size_t>{0, 1, 1, 2, 1, 2}));
}

TEST_F(RealLoop, AStreamThatNeverRestsShutsOutNeitherTimersNorNewClientsNorOtherThreads) {
  struct Echo final : Stream::Handler {
    void on_data(ByteView bytes) override { stream->write(bytes); }
    void on_error(const std::string& /*cause*/) override {}

    StreamPtr stream;
  };
  std::array<Echo, 2> ends;
  std::array<int, 2> pair{};
  ASSERT_EQ(::socketpair(AF_UNIX, SOCK_STREAM, 0, pair.data()), 0);
  for (std::size_t i = 0; i < pair.size(); ++i) {
    ends[i].stream = loop->adopt(Descriptor{pair[i]}, Runtime::Boundaries::none).value();
    ends[i].stream->start(ends[i]);
  }
  ends[0].stream->write(Bytes{1});
  int timers = 0;
  Descriptor socket;
  bool has_run = false;
  EXPECT_TRUE(run_steps({
      [&] { return ++timers == 50; },  // with no listener, Asio has nothing else to wait for
      [&] {
        listen();
        socket = begin_connect(endpoint).value();
        loop->post([&] { has_run = true; });
        return true;
      },
      [&] { return has_run && server != nullptr; },
  }));
}

TEST_F(RealLoop, ReportsARefusedConnection) {
  client = loop->connect(endpoint);
  client->start(at_client);
  EXPECT_TRUE(run_steps({[&] { return !at_client.error.empty(); }}));
  EXPECT_EQ(at_client.error, "Connection refused");
}

TEST_F(RealLoop, NamesTheRemedyForAPortInUse) {
  listen();
  EXPECT_NE(loop->listen(endpoint, {}).error().find("choose another port"), std::string::npos);
}

TEST_F(RealLoop, KeepsFramesApart) {
  std::array<int, 2> pair{};
  ASSERT_EQ(::socketpair(AF_UNIX, SOCK_SEQPACKET, 0, pair.data()), 0);
  client = loop->adopt(Descriptor{pair[0]}, Runtime::Boundaries::frames).value();
  server = loop->adopt(Descriptor{pair[1]}, Runtime::Boundaries::frames).value();
  client->start(at_client);
  server->start(at_server);
  client->write(Bytes{1, 2});
  client->write(Bytes{3});
  EXPECT_TRUE(run_steps({[&] { return at_server.size() == 3; }}));
  EXPECT_EQ(at_server.received, (std::vector<Bytes>{{1, 2}, {3}}));
}

TEST_F(RealLoop, ReplacesAnAbandonedSocketFileButNotALiveOne) {
  const std::string path = testing::TempDir() + "loop-" + std::to_string(::getpid()) + ".sock";
  ASSERT_TRUE(listen_unix(path));
  const auto live = loop->listen_local(path, [](StreamPtr /*stream*/) {});
  EXPECT_TRUE(live);
  EXPECT_FALSE(loop->listen_local(path, {}));
}

TEST_F(RealLoop, ResolvesOffTheLoopAndForgetsACancelledLookup) {
  std::optional<Expected<IpAddress>> answer;
  loop->resolve("localhost", [](const Expected<IpAddress>& /*address*/) { ADD_FAILURE(); }).reset();
  const auto lookup = loop->resolve("localhost", [&](const Expected<IpAddress>& address) { answer = address; });
  ASSERT_TRUE(run_steps({[&] { return answer.has_value(); }}));
  EXPECT_TRUE(answer->value().is_loopback());
}

/// A name server that leaves its first lookups hanging, for as long as it lives.
struct HangingLookups {
  Resolver::LookUp hang_first(std::size_t count) {
    return [count, calls = calls, ended = end.get_future().share()](const std::string& /*host*/) {
      if (++*calls <= count) ended.wait();
      return Expected<IpAddress>{Ipv4{{127, 0, 0, 9}}};
    };
  }

  std::promise<void> end;
  std::shared_ptr<std::atomic<std::size_t>> calls = std::make_shared<std::atomic<std::size_t>>(0);
};

TEST_F(RealLoop, ALookupThatHangsIsMadeAgainAndTheAnswerReachesEveryAsker) {
  HangingLookups name_server;
  Resolver resolver{*loop, name_server.hang_first(3), 2ms};
  bool answered = false;
  const auto first =
      resolver.resolve("plc", [&](const Expected<IpAddress>& address) { answered = address.has_value(); });
  EXPECT_TRUE(run_steps({[&] {
    resolver.resolve("plc", [](const Expected<IpAddress>& /*address*/) {});
    return answered;
  }}));
}

TEST_F(RealLoop, ANameThatHangsTakesOneThreadAndThreadsAreBounded) {
  HangingLookups name_server;
  Resolver resolver{*loop, name_server.hang_first(1000), 1h};
  std::vector<std::string> errors;
  std::vector<ActivityPtr> lookups;
  const auto ask = [&](const std::string& name) {
    lookups.push_back(resolver.resolve(name, [&](const auto& address) { errors.push_back(address.error()); }));
  };
  for (int i = 0; i < 500; ++i) ask("plc");
  for (std::size_t i = 0; i < Resolver::max_threads; ++i) ask(fmt::format("plc{}", i));
  ASSERT_TRUE(run_steps({[&] { return !errors.empty() && *name_server.calls == Resolver::max_threads; }}));
  EXPECT_EQ(errors, std::vector<std::string>{"128 lookups, the limit, are already waiting for the name server"});
}

}  // namespace
}  // namespace mbp::io
