#include <poll.h>
#include <sys/prctl.h>
#include <sys/uio.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <ctime>
#include <thread>

#include "scripting/messages.h"
#include "scripting/process.h"
#include "scripting/script.h"

namespace mbp::scripting {
namespace {

constexpr int socket_to_bridge = STDIN_FILENO;

/// Safe in a signal handler. The time limit waits meanwhile, so that its report cannot land inside another message.
void tell_bridge(Message::Head head, std::string_view text = {}, std::string_view bytes = {}) {
  head.text_size = static_cast<std::uint32_t>(text.size());
  head.bytes_size = static_cast<std::uint32_t>(bytes.size());
  const std::array<iovec, 3> parts{{{&head, sizeof head},
                                    {const_cast<char*>(text.data()), text.size()},
                                    {const_cast<char*>(bytes.data()), bytes.size()}}};
  sigset_t timer_signal, earlier;
  ::sigemptyset(&timer_signal);
  ::sigaddset(&timer_signal, SIGPROF);
  ::pthread_sigmask(SIG_BLOCK, &timer_signal, &earlier);
  const ssize_t written = ::writev(socket_to_bridge, parts.data(), parts.size());
  if (written != static_cast<ssize_t>(sizeof head + text.size() + bytes.size())) ::_exit(1);
  if (head.kind == Message::Kind::fault) {
    await_hangup(socket_to_bridge);
    ::_exit(1);
  }
  ::pthread_sigmask(SIG_SETMASK, &earlier, nullptr);
}

void report_fault_and_exit(std::uint32_t line, std::string_view message) {
  tell_bridge({.kind = Message::Kind::fault, .line = line}, message);
}

Duration processor_time() {
  timespec used{};
  ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
  return Seconds{used.tv_sec} + std::chrono::nanoseconds{used.tv_nsec};
}

class ScriptProcess final : Script::Host {
 public:
  virtual ~ScriptProcess() = default;

  /// Messages and timers take turns, so that neither can shut the other out.
  [[noreturn]] void run() {
    while (true) {
      auto message = reader_.next();
      if (!message) {
        read_until(script_.next_timer());
        message = reader_.next();
      }
      if (message) rest_after([&] { handle(*message); });
      if (script_.next_timer() <= now()) rest_after([&] { script_.run_next_timer(); });
    }
  }

 private:
  static constexpr Duration rest_for_a_request = 1ms;

  TimePoint now() const override { return std::chrono::steady_clock::now(); }
  void log(std::string_view text) override { tell_bridge({Message::Kind::log}, text); }
  void write(std::string_view bytes) override { tell_bridge({Message::Kind::write, 0, Sandbox::line()}, {}, bytes); }
  void request(std::uint16_t id, std::string_view path, const modbus::Pdu& pdu) override {
    rest_owed_ += rest_for_a_request;
    tell_bridge({Message::Kind::request, id, Sandbox::line()}, path, text_of(pdu.bytes()));
  }

  void read_until(TimePoint deadline) {
    const Duration left = std::clamp<Duration>(deadline - now(), 0s, 1h);
    const timespec timeout{.tv_sec = left / 1s, .tv_nsec = left % 1s / 1ns};
    pollfd socket{.fd = socket_to_bridge, .events = POLLIN};
    if (::ppoll(&socket, 1, &timeout, nullptr) <= 0) return;
    std::array<char, 4096> buffer;
    const ssize_t size = ::read(socket_to_bridge, buffer.data(), buffer.size());
    if (size <= 0 || reader_.is_lost()) ::_exit(0);
    reader_.add({buffer.data(), static_cast<std::size_t>(size)});
  }

  void handle(const Message& message) {
    if (message.kind == Message::Kind::source) {
      script_.start(message.text);
      tell_bridge({Message::Kind::started});
    } else if (message.kind == Message::Kind::data) {
      script_.receive(message.bytes);
    } else if (message.kind == Message::Kind::serve) {
      tell_bridge({Message::Kind::reply}, {}, text_of(script_.serve(modbus::Pdu{bytes_of(message.bytes)}).bytes()));
    } else if (message.kind == Message::Kind::answer) {
      script_.answer(message.id, modbus::Pdu{bytes_of(message.bytes)}, message.text);
    }
  }

  /// A script that is never idle gets half of one processor, and sends a thousand requests a second, at most.
  template <class Work>
  void rest_after(const Work& work) {
    const Duration before = processor_time();
    work();
    rest_owed_ += processor_time() - before;
    if (rest_owed_ >= 1ms) std::this_thread::sleep_for(std::exchange(rest_owed_, {}));
  }

  MessageReader reader_;
  Duration rest_owed_{};
  Script script_{*this, report_fault_and_exit};
};

}  // namespace

void run_as_process() {
  ::prctl(PR_SET_NAME, "mbp-script");
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  ScriptProcess{}.run();
}

}  // namespace mbp::scripting
