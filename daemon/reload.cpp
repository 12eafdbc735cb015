#include "daemon/reload.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <limits>

#include "base/log.h"
#include "base/text.h"
#include "base/time.h"
#include "daemon/commands.h"

namespace mbp::daemon {
namespace {

/// Less than the 90 s that systemd gives a reload.
constexpr Seconds reload_patience{60};
/// An answer is one message: the status as a digit, then the text.
constexpr std::size_t max_reload_answer = 64 << 10;

sockaddr_un reload_address(const std::string& config_file) {
  // The file itself may be a link that leads elsewhere with each edit.
  std::error_code ignored;
  const std::filesystem::path file = std::filesystem::absolute(config_file, ignored);
  const std::filesystem::path path = std::filesystem::weakly_canonical(file.parent_path(), ignored) / file.filename();
  const std::string name = fmt::format("mbpbridge-reload-{:016x}", std::hash<std::string>{}(path.string()));
  sockaddr_un address{.sun_family = AF_UNIX};
  name.copy(&address.sun_path[1], name.size());
  return address;
}

std::optional<ucred> peer_of(const Descriptor& socket) {
  ucred peer{};
  socklen_t size = sizeof peer;
  if (::getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) return std::nullopt;
  return peer;
}

Expected<ReloadOutcome> ask_for_reload(const std::string& config_file) {
  const Descriptor socket{::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0)};
  const timeval to_connect{.tv_sec = 2}, to_answer{.tv_sec = reload_patience.count()};
  ::setsockopt(socket.get(), SOL_SOCKET, SO_SNDTIMEO, &to_connect, sizeof to_connect);
  ::setsockopt(socket.get(), SOL_SOCKET, SO_RCVTIMEO, &to_answer, sizeof to_answer);
  const sockaddr_un address = reload_address(config_file);
  const bool connected = ::connect(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
  const bool is_busy = !connected && errno == EAGAIN;
  const pid_t listener = connected ? peer_of(socket).value_or(ucred{}).pid : 0;

  // Anybody can take a socket's name, so systemd's word on who the bridge is counts for more.
  const char* named = std::getenv("MAINPID");
  const auto service = parse_decimal(named != nullptr ? named : "", std::numeric_limits<pid_t>::max());
  const pid_t bridge = service ? static_cast<pid_t>(*service) : listener;
  if (bridge <= 0 && is_busy) return fail("too many reloads are waiting for the bridge; try again");
  if (bridge <= 0) return fail("no bridge is running with {}", printable(config_file));
  if (::kill(bridge, SIGHUP) != 0) return fail("cannot signal the bridge, process {}: {}", bridge, last_error());
  if (bridge != listener) return fail("the bridge was told to reload, but cannot be asked how that went; see its log");

  std::string answer(max_reload_answer, '\0');
  const ssize_t size = ::recv(socket.get(), answer.data(), answer.size(), 0);
  if (size <= 0) return fail("the bridge was told to reload, and has not said how that went; see its log");
  return ReloadOutcome{answer[0] - '0', answer.substr(1, static_cast<std::size_t>(size) - 1)};
}

}  // namespace

void ReloadSocket::open(const std::string& config_file) {
  Descriptor socket{::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)};
  const sockaddr_un address = reload_address(config_file);
  if (::bind(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
      ::listen(socket.get(), max_waiting) != 0) {
    return log::warning("\"mbpbridge reload\" will not learn how a reload went: {}", last_error());
  }
  socket_ = std::move(socket);
}

std::vector<Descriptor> ReloadSocket::take_waiting() const {
  std::vector<Descriptor> waiting;
  // The kernel queues one more than it is asked to.
  for (int taken = 0; socket_ && taken <= max_waiting; ++taken) {
    Descriptor caller{::accept4(socket_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC)};
    if (!caller) break;
    const auto peer = peer_of(caller);
    if (peer && (peer->uid == 0 || peer->uid == ::geteuid())) waiting.push_back(std::move(caller));
  }
  return waiting;
}

void ReloadSocket::answer(const std::vector<Descriptor>& waiting, const ReloadOutcome& outcome) {
  const std::string message = fmt::format("{}{}", outcome.status, outcome.text).substr(0, max_reload_answer);
  for (const Descriptor& caller : waiting) ::send(caller.get(), message.data(), message.size(), MSG_NOSIGNAL);
}

int reload_command(const std::string& config_file) {
  const auto outcome = ask_for_reload(config_file);
  if (!outcome) {
    std::cerr << outcome.error() << '\n';
    return exit_failed;
  }
  for (const std::string_view line : split(trim(outcome->text), '\n')) std::cerr << printable(line) << '\n';
  return outcome->status;
}

}  // namespace mbp::daemon
