#include "daemon/demo/client.h"

#include <netinet/in.h>
#include <sys/socket.h>

#include <array>
#include <condition_variable>

#include "base/bytes.h"
#include "base/time.h"
#include "io/system/socket_address.h"

namespace mbp::daemon {
namespace {

io::SocketAddress on_loopback(std::uint16_t port) {
  return io::SocketAddress{{{{127, 0, 0, 1}}, port}};
}

Bytes neighbouring_reads(std::uint8_t unit) {
  constexpr std::uint8_t block_size = 10;
  Bytes frames;
  for (std::uint8_t block = 0; block < 3; ++block) {
    frames.insert(frames.end(), {0, block, 0, 0, 0, 6, unit, 3, 0, low_byte(block * block_size), 0, block_size});
  }
  return frames;
}

/// It never waits, and has no use for the replies. If the bridge has closed the connection, the next turn opens
/// another.
void poll_once(Descriptor& connection, std::uint16_t port, const Bytes& reads) {
  if (!connection) {
    const io::SocketAddress bridge = on_loopback(port);
    connection = Descriptor{::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0)};
    if (::connect(connection.get(), bridge.get(), bridge.size()) != 0 && errno != EINPROGRESS)
      connection = Descriptor{};
  }
  std::array<std::uint8_t, 4096> replies;
  ::recv(connection.get(), replies.data(), replies.size(), 0);
  if (::send(connection.get(), reads.data(), reads.size(), MSG_NOSIGNAL) != std::ssize(reads))
    connection = Descriptor{};
}

}  // namespace

DemoClient::DemoClient(std::uint16_t bridge_port, std::uint8_t unit)
    : thread_{[bridge_port, reads = neighbouring_reads(unit)](const std::stop_token& stop) {
        Descriptor connection;
        std::mutex mutex;
        std::unique_lock lock{mutex};
        for (std::condition_variable_any pause; !stop.stop_requested();) {
          poll_once(connection, bridge_port, reads);
          pause.wait_for(lock, stop, 500ms, [] { return false; });
        }
      }} {}

Expected<std::uint16_t> find_free_port() {
  const io::SocketAddress any_port = on_loopback(0);
  const Descriptor probe{::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)};
  sockaddr_in bound{};
  socklen_t size = sizeof bound;
  if (::bind(probe.get(), any_port.get(), any_port.size()) != 0 ||
      ::getsockname(probe.get(), reinterpret_cast<sockaddr*>(&bound), &size) != 0) {
    return fail("cannot find a free port: {}", last_error());
  }
  return ntohs(bound.sin_port);
}

}  // namespace mbp::daemon
