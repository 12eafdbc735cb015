#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <mutex>
#include <thread>

#include "scripting/messages.h"
#include "scripting/process.h"

namespace mbp::scripting {
namespace {

/// What the data path shares with the thread that starts the process and waits for its end.
class ChildProcess {
 public:
  void start_and_await(Descriptor socket) {
    const auto started = spawn(socket);
    if (!started) {
      const std::string fault = Message{.kind = Message::Kind::fault, .text = started.error()}.encode();
      ::send(socket.get(), fault.data(), fault.size(), MSG_NOSIGNAL);
      return await_hangup(socket.get());
    }
    socket = Descriptor{};
    set_pid(*started);
    // Not reaped yet, so that `kill` cannot hit a later process with the same id.
    siginfo_t ending{};
    while (::waitid(P_PID, *started, &ending, WEXITED | WNOWAIT) != 0 && errno == EINTR) continue;
    set_pid(0);
    ::waitpid(*started, nullptr, 0);
  }

  void kill() {
    const std::lock_guard lock{mutex_};
    is_unwanted_ = true;
    if (pid_ != 0) ::kill(pid_, SIGKILL);
  }

 private:
  /// The process inherits the blocked SIGTERM and SIGINT, so it goes on answering while the bridge stops.
  static Expected<pid_t> spawn(const Descriptor& socket) {
    posix_spawn_file_actions_t actions;
    ::posix_spawn_file_actions_init(&actions);
    ::posix_spawn_file_actions_adddup2(&actions, socket.get(), STDIN_FILENO);
    ::posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
    std::string name = "mbpbridge", command = process_command;
    const std::array<char*, 3> arguments{name.data(), command.data(), nullptr};
    pid_t pid = 0;
    // This is the running program even after an upgrade has replaced its file.
    const int error = ::posix_spawn(&pid, "/proc/self/exe", &actions, nullptr, arguments.data(), environ);
    ::posix_spawn_file_actions_destroy(&actions);
    if (error != 0) return fail("cannot start its process: {}", std::generic_category().message(error));
    return pid;
  }

  void set_pid(pid_t pid) {
    const std::lock_guard lock{mutex_};
    pid_ = pid;
    if (pid_ != 0 && is_unwanted_) ::kill(pid_, SIGKILL);
  }

  std::mutex mutex_;
  pid_t pid_ = 0;
  bool is_unwanted_ = false;
};

struct ProcessLife final : io::Activity {
  ~ProcessLife() override { child->kill(); }

  std::shared_ptr<ChildProcess> child = std::make_shared<ChildProcess>();
};

}  // namespace

void await_hangup(int socket) {
  std::array<char, 256> ignored;
  while (::read(socket, ignored.data(), ignored.size()) > 0) continue;
}

Expected<Process> launch_process(io::Runtime& runtime) {
  std::array<int, 2> ends{};
  if (::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    return fail("cannot start its process: {}", last_error());
  }
  Descriptor far_end{ends[1]};
  auto stream = runtime.adopt(Descriptor{ends[0]}, io::Runtime::Boundaries::none);
  if (!stream) return fail("cannot start its process: {}", stream.error());

  auto life = std::make_unique<ProcessLife>();
  try {
    std::thread{&ChildProcess::start_and_await, life->child, std::move(far_end)}.detach();
  } catch (const std::system_error& error) {
    return fail("cannot start its process: {}", error.what());
  }
  return Process{std::move(*stream), std::move(life)};
}

}  // namespace mbp::scripting
