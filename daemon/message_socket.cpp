#include "daemon/message_socket.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <optional>

namespace mbp::daemon {
namespace {

/// Calls `bind` or `connect`.
bool use_socket_name(int (*use)(int, const sockaddr*, socklen_t), int socket, std::string_view name) {
  sockaddr_un address{.sun_family = AF_UNIX};
  const std::size_t size =
      offsetof(sockaddr_un, sun_path) + 1 + name.copy(address.sun_path + 1, MessageSocket::max_name_size);
  return socket >= 0 && use(socket, reinterpret_cast<const sockaddr*>(&address), size) == 0;
}

void limit_wait(int socket, int option, Milliseconds limit) {
  const timeval time{.tv_sec = limit / 1s, .tv_usec = limit % 1s / 1us};
  ::setsockopt(socket, SOL_SOCKET, option, &time, sizeof time);
}

std::optional<ucred> peer_of(int socket) {
  ucred peer{};
  socklen_t size = sizeof peer;
  if (::getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) return std::nullopt;
  return peer;
}

}  // namespace

MessageSocket MessageSocket::listen(std::string_view name, int max_waiting) {
  MessageSocket made{::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)};
  if (!use_socket_name(::bind, made.descriptor(), name) || ::listen(made.descriptor(), max_waiting) != 0) return {};
  return made;
}

MessageSocket MessageSocket::connect(std::string_view name, Milliseconds patience) {
  MessageSocket made{::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0)};
  if (made) limit_wait(made.descriptor(), SO_SNDTIMEO, patience);
  if (!use_socket_name(::connect, made.descriptor(), name)) return {};
  return made;
}

MessageSocket MessageSocket::accept() const {
  return MessageSocket{::accept4(descriptor(), nullptr, nullptr, SOCK_CLOEXEC)};
}

pid_t MessageSocket::peer_process() const {
  return peer_of(descriptor()).value_or(ucred{}).pid;
}

bool MessageSocket::is_peer_root_or_our_user() const {
  const auto peer = peer_of(descriptor());
  return peer && (peer->uid == 0 || peer->uid == ::geteuid());
}

void MessageSocket::send(std::string_view message) const {
  ::send(descriptor(), message.data(), std::min(message.size(), max_message_size), MSG_NOSIGNAL | MSG_DONTWAIT);
}

std::string MessageSocket::receive(Milliseconds patience) const {
  limit_wait(descriptor(), SO_RCVTIMEO, patience);
  std::string message(max_message_size, '\0');
  message.resize(std::max<ssize_t>(::recv(descriptor(), message.data(), message.size(), 0), 0));
  return message;
}

}  // namespace mbp::daemon
