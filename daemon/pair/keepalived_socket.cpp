#include "daemon/pair/keepalived_socket.h"

#include <poll.h>
#include <sys/socket.h>

#include <filesystem>

#include "base/text.h"

// One message each way: "check 10.1.7.2" or "hook 10.1.7.2", and then "ok" or why not.
namespace mbp::daemon {
namespace {

std::string keepalived_socket_name(const std::string& config_file) {
  constexpr std::size_t room_for_path = 90;
  std::error_code ignored;
  const std::string path = std::filesystem::absolute(config_file, ignored).lexically_normal().string();
  return "mbpbridge:" + path.substr(path.size() - std::min(path.size(), room_for_path));
}

}  // namespace

Expected<void> call_daemon(const std::string& config_file, const KeepalivedCall& call) {
  const auto socket = MessageSocket::connect(keepalived_socket_name(config_file), KeepalivedSocket::longest_wait);
  if (!socket) return fail("no bridge of a pair runs with --config {}: {}", printable(config_file), last_error());
  const bool is_check = call.kind == KeepalivedCall::Kind::check;
  socket.send(fmt::format("{} {}", is_check ? "check" : "hook", call.shared_address.to_string()));
  const std::string reply = socket.receive(KeepalivedSocket::longest_wait);
  if (reply.empty()) return fail("the bridge does not answer; it is stuck, or this is neither root nor its own user");
  if (reply != "ok") return unexpected(printable(reply));
  return {};
}

Expected<std::unique_ptr<KeepalivedSocket>> KeepalivedSocket::open(const std::string& config_file, Handler handler) {
  auto listener = MessageSocket::listen(keepalived_socket_name(config_file), SOMAXCONN);
  if (!listener) return fail("cannot open the socket for keepalived's check: {}", last_error());
  return std::make_unique<KeepalivedSocket>(std::move(listener), std::move(handler));
}

KeepalivedSocket::KeepalivedSocket(MessageSocket listener, Handler handler)
    : listener_{std::move(listener)}, handler_{std::move(handler)} {}

KeepalivedSocket::~KeepalivedSocket() {
  stopping_ = true;
  thread_.join();
}

void KeepalivedSocket::run() {
  while (!stopping_) {
    pollfd waiting{.fd = listener_.descriptor(), .events = POLLIN};
    if (::poll(&waiting, 1, static_cast<int>(tick_interval.count())) > 0) {
      const MessageSocket caller = listener_.accept();
      if (!caller) std::this_thread::sleep_for(tick_interval);  // out of descriptors
      if (caller && caller.is_peer_root_or_our_user()) serve(caller);
    }
    handler_.tick();
  }
}

void KeepalivedSocket::serve(const MessageSocket& caller) const {
  const std::string request = caller.receive(1s);
  const auto words = split(request, ' ');
  const auto address = IpAddress::parse(words.size() == 2 ? words[1] : "");
  if (!address || (words[0] != "check" && words[0] != "hook")) return caller.send("that is no check or hook");
  const auto kind = words[0] == "check" ? KeepalivedCall::Kind::check : KeepalivedCall::Kind::hook;
  const auto answer = handler_.answer({kind, *address});
  caller.send(answer ? "ok" : answer.error());
}

}  // namespace mbp::daemon
