#include "daemon/pair/keepalived_socket.h"

#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <filesystem>

#include "base/text.h"

// One message each way: "check 10.1.7.2" or "hook 10.1.7.2", and then "ok" or why not.
namespace mbp::daemon {
namespace {

/// Calls `bind` or `connect`.
bool use_socket_name(int (*use)(int, const sockaddr*, socklen_t), const Descriptor& socket,
                     const std::string& config_file) {
  constexpr std::size_t room_for_path = 90;
  std::error_code ignored;
  const std::string path = std::filesystem::absolute(config_file, ignored).lexically_normal().string();
  const std::string name = "mbpbridge:" + path.substr(path.size() - std::min(path.size(), room_for_path));
  sockaddr_un address{.sun_family = AF_UNIX};
  const std::size_t size = offsetof(sockaddr_un, sun_path) + 1 + name.copy(address.sun_path + 1, name.size());
  return socket && use(socket.get(), reinterpret_cast<const sockaddr*>(&address), size) == 0;
}

void limit_waits(const Descriptor& socket, Milliseconds limit) {
  const timeval time{.tv_sec = limit / 1s, .tv_usec = limit % 1s / 1us};
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO})
    ::setsockopt(socket.get(), SOL_SOCKET, option, &time, sizeof time);
}

void send_message(const Descriptor& socket, std::string_view message) {
  ::send(socket.get(), message.data(), message.size(), MSG_NOSIGNAL);
}

/// Empty if none came.
std::string receive_message(const Descriptor& socket) {
  std::array<char, 1024> buffer{};
  const ssize_t size = ::recv(socket.get(), buffer.data(), buffer.size(), 0);
  return {buffer.data(), static_cast<std::size_t>(std::max<ssize_t>(size, 0))};
}

bool is_root_or_our_user(const Descriptor& caller) {
  ucred who{};
  socklen_t size = sizeof who;
  return ::getsockopt(caller.get(), SOL_SOCKET, SO_PEERCRED, &who, &size) == 0 &&
         (who.uid == 0 || who.uid == ::geteuid());
}

}  // namespace

Expected<void> call_daemon(const std::string& config_file, const KeepalivedCall& call) {
  const Descriptor socket{::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0)};
  limit_waits(socket, KeepalivedSocket::longest_wait);
  if (!use_socket_name(::connect, socket, config_file)) {
    return fail("no bridge of a pair runs with --config {}: {}", printable(config_file), last_error());
  }
  const bool is_check = call.kind == KeepalivedCall::Kind::check;
  send_message(socket, fmt::format("{} {}", is_check ? "check" : "hook", call.shared_address.to_string()));
  const std::string reply = receive_message(socket);
  if (reply.empty()) return fail("the bridge does not answer; it is stuck, or this is neither root nor its own user");
  if (reply != "ok") return unexpected(printable(reply));
  return {};
}

Expected<std::unique_ptr<KeepalivedSocket>> KeepalivedSocket::open(const std::string& config_file, Handler handler) {
  Descriptor listener{::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0)};
  if (!use_socket_name(::bind, listener, config_file) || ::listen(listener.get(), SOMAXCONN) != 0) {
    return fail("cannot open the socket for keepalived's check: {}", last_error());
  }
  return std::make_unique<KeepalivedSocket>(std::move(listener), std::move(handler));
}

KeepalivedSocket::KeepalivedSocket(Descriptor listener, Handler handler)
    : listener_{std::move(listener)}, handler_{std::move(handler)} {}

KeepalivedSocket::~KeepalivedSocket() {
  stopping_ = true;
  thread_.join();
}

void KeepalivedSocket::run() {
  while (!stopping_) {
    pollfd waiting{.fd = listener_.get(), .events = POLLIN};
    if (::poll(&waiting, 1, static_cast<int>(tick_interval.count())) > 0) {
      const Descriptor caller{::accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC)};
      if (!caller) std::this_thread::sleep_for(tick_interval);  // out of descriptors
      if (caller && is_root_or_our_user(caller)) serve(caller);
    }
    handler_.tick();
  }
}

void KeepalivedSocket::serve(const Descriptor& caller) const {
  limit_waits(caller, 1s);
  const std::string request = receive_message(caller);
  const auto words = split(request, ' ');
  const auto address = IpAddress::parse(words.size() == 2 ? words[1] : "");
  if (!address || (words[0] != "check" && words[0] != "hook")) return send_message(caller, "that is no check or hook");
  const auto kind = words[0] == "check" ? KeepalivedCall::Kind::check : KeepalivedCall::Kind::hook;
  const auto answer = handler_.answer({kind, *address});
  send_message(caller, answer ? "ok" : answer.error());
}

}  // namespace mbp::daemon
