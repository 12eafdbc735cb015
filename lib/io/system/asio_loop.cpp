#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <csignal>
#include <list>

#include "io/poll_advice.h"
#include "io/system/reactor.h"
#include "io/system/resolver.h"
#include "io/system/sockets.h"

namespace mbp::io {
namespace {

class AsioLoop final : public Reactor {
 public:
  // A tty or frame socket whose other end has gone must give an error, not end the program.
  AsioLoop() { std::signal(SIGPIPE, SIG_IGN); }
  ~AsioLoop() override { streams_ready_.release(); }

  TimePoint now() const override { return std::chrono::steady_clock::now(); }

  void run() override {
    const auto keep_running = asio::make_work_guard(context_);
    do {
      finish_batch();
      serve_streams();
      await_streams();
    } while (context_.run_one() > 0);
  }

  void stop() override { context_.stop(); }

  void post(std::function<void()> action) override {
    if (context_.stopped()) return;
    asio::post(context_, [this, action = std::move(action)] {
      action();
      finish_event();
    });
  }

  void watch_signals(const std::vector<int>& signals, std::function<void(int)> action) override {
    asio::signal_set& set = signal_sets_.emplace_back(context_);
    for (const int signal : signals) set.add(signal);
    await_signal(set, std::move(action));
  }

  Expected<ActivityPtr> listen(Endpoint endpoint, Accept accept) override {
    return make_listener(*this, listen_tcp(endpoint), {}, std::move(accept));
  }

  Expected<ActivityPtr> listen_local(const std::string& path, Accept accept) override {
    return make_listener(*this, listen_unix(path), path, std::move(accept));
  }

  StreamPtr connect(Endpoint endpoint) override {
    return make_descriptor_stream(*this, begin_connect(endpoint), DescriptorKind::tcp_outgoing);
  }

  StreamPtr connect_local(const std::string& path) override {
    return make_descriptor_stream(*this, begin_connect(path), DescriptorKind::unix_outgoing);
  }

  Expected<StreamPtr> open_tty(const TtySettings& settings) override {
    const std::string& device = settings.device.resolved;
    if (tty_closer_.is_closing(device)) return fail("cannot open {}: its driver is still closing it", device);
    auto tty = open_tty_device(settings);
    if (!tty) return unexpected(tty.error());
    // A pty has no queue of its own, and never waits to close.
    const auto kind = is_pseudo_terminal(tty->get()) ? DescriptorKind::bytes : DescriptorKind::tty;
    return make_descriptor_stream(*this, std::move(*tty), kind);
  }

  Expected<StreamPtr> adopt(Descriptor descriptor, Boundaries boundaries) override {
    const auto kind = boundaries == Boundaries::frames ? DescriptorKind::frames : DescriptorKind::bytes;
    return make_descriptor_stream(*this, std::move(descriptor), kind);
  }

  ActivityPtr resolve(const std::string& host, Resolved resolved) override {
    return resolver_.resolve(host, std::move(resolved));
  }

  asio::io_context& context() override { return context_; }
  StreamSet& streams() override { return streams_; }
  TtyCloser& tty_closer() override { return tty_closer_; }

  void after_batch(std::shared_ptr<Deferred> stream) override { deferred_.push_back(std::move(stream)); }
  bool is_event_alone() const override { return deferred_.empty() && streams_.runs_lone_event() && !advice_.is_busy(); }

  void finish_event() override { fire_until(Timer::soon); }

 private:
  /// Until there is nothing to do but sleep.
  void serve_streams() {
    constexpr unsigned batches_before_others = 32;
    for (unsigned batches = 1; !context_.stopped() && (run_batch() || poll_briefly()); ++batches) {
      finish_batch();
      if (batches % batches_before_others != 0) continue;
      // New clients, signals and other threads get their turn.
      for (int events = 0; events < StreamSet::max_batch && context_.poll_one() > 0;) ++events;
      finish_batch();
    }
  }

  bool run_batch() {
    const int events = streams_.run_batch();
    if (events > 0) advice_.note_batch(events);
    return events > 0;
  }

  /// Runs one batch, if it comes soon.
  bool poll_briefly() {
    if (!advice_.should_poll()) return false;
    bool saved_a_sleep = false;
    for (const TimePoint end = now() + PollAdvice::longest_poll; !saved_a_sleep && now() < end;) {
      saved_a_sleep = run_batch();
    }
    advice_.note(saved_a_sleep);
    return saved_a_sleep;
  }

  void await_streams() {
    if (std::exchange(awaits_streams_, true)) return;
    streams_ready_.async_wait(AsioDescriptor::wait_read,
                              [this](const ErrorCode& /*error*/) { awaits_streams_ = false; });
  }

  /// Sends only when all streams that were ready have been read. So reads that arrive together can be merged, and peers
  /// on this host, which take the processor as soon as they get data, interrupt the loop once.
  void finish_batch() {
    fire_until(now());
    for (const auto& stream : deferred_) stream->flush();
    deferred_.clear();
    set_alarm();
  }

  void fire_until(TimePoint time) {
    // Bounded, so that timers which keep setting each other cannot shut the sockets out.
    constexpr int max_timers_in_a_row = 64;
    for (int fired = 0; fired < max_timers_in_a_row && next_deadline() <= time; ++fired) fire_next();
  }

  /// The alarm only ever moves forward by ringing. Most timers are cancelled, so this spares a system call for each.
  void set_alarm() {
    if (next_deadline() >= alarm_time_) return;
    alarm_time_ = next_deadline();
    alarm_.expires_at(std::max(alarm_time_, TimePoint{}));
    alarm_.async_wait([this](const ErrorCode& error) {
      if (!error) alarm_time_ = never;
    });
  }

  void await_signal(asio::signal_set& set, std::function<void(int)> action) {
    set.async_wait([this, &set, action = std::move(action)](const ErrorCode& error, int signal) {
      if (error) return;
      await_signal(set, action);
      action(signal);
      finish_event();
    });
  }

  TtyCloser tty_closer_;
  StreamSet streams_;
  std::vector<std::shared_ptr<Deferred>> deferred_;
  asio::io_context context_{1};
  AsioDescriptor streams_ready_{context_, streams_.descriptor()};
  bool awaits_streams_ = false;
  PollAdvice advice_;
  asio::steady_timer alarm_{context_};
  TimePoint alarm_time_ = never;
  std::list<asio::signal_set> signal_sets_;
  Resolver resolver_{*this};
};

}  // namespace

std::unique_ptr<EventLoop> EventLoop::create() {
  return std::make_unique<AsioLoop>();
}

}  // namespace mbp::io
