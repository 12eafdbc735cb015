#pragma once

#include <list>

#include "routing/engine/requester.h"
#include "routing/sides/host_shares.h"
#include "routing/transports/devices.h"

namespace mbp::routing {

/// The Modbus TCP server: its listening sockets and its clients.
class EthernetServer {
 public:
  EthernetServer(Dispatcher& dispatcher, Devices& devices);
  ~EthernetServer();

  /// After an error it listens as before.
  Expected<void, ApplyError> listen(const std::vector<ListenSettings>& wanted);
  /// Closes the connections that the dispatcher's settings would not let in.
  void enforce_settings();
  void stop_listening() { listeners_.clear(); }
  void close_connections();

  std::size_t connections() const { return clients_.size(); }
  std::uint64_t connections_refused() const { return refused_; }
  std::vector<ClientReport> report() const;

 private:
  class Client;

  struct Listener {
    io::ActivityPtr socket;
    std::shared_ptr<const io::TlsContext> tls;
    modbus::Framing framing = modbus::Framing::tcp;
  };

  Expected<io::ActivityPtr> open_socket(Endpoint endpoint);
  void reopen_sockets();
  void accept(Endpoint listener, io::StreamPtr stream);
  bool make_room_for(IpAddress newcomer);
  void close_idle();

  Dispatcher& dispatcher_;
  Devices& devices_;
  std::map<Endpoint, Listener> listeners_;
  HostShares shares_;
  std::list<Client> clients_;  ///< the longest idle first
  std::uint64_t refused_ = 0;
  io::Timer idle_check_;
};

}  // namespace mbp::routing
