#include "routing/sides/ethernet_server.h"

#include <algorithm>

#include "base/log.h"
#include "modbus/serial/rtu_client_stream.h"
#include "modbus/server_connection.h"

namespace mbp::routing {

class EthernetServer::Client final : public Requester, private modbus::ServerConnection::Handler {
 public:
  /// `tls_stream` is null, or is `stream` or lies under it.
  Client(EthernetServer& server, io::StreamPtr stream, io::Stream* tls_stream)
      : Requester{server.dispatcher_, {Entrance::ethernet, stream->peer_endpoint(), stream->local_endpoint()}},
        server_{server},
        tls_stream_{tls_stream},
        connected_{now()},
        last_active_{connected_},
        account_{server.shares_, origin().client.address},
        connection_{server.dispatcher_.runtime(), std::move(stream), *this} {}

  ~Client() override { server_.dispatcher_.dynamic_routes().on_connection_closed(origin()); }

  bool is_secure() const { return tls_stream_ != nullptr; }
  TimePoint last_active() const { return last_active_; }
  bool can_be_closed() const { return connection_.outstanding() == 0 && !holds_session(); }
  std::optional<HostShares::Rank> rank_for_closing(IpAddress newcomer) const {
    return account_.rank_for_closing(use(), newcomer);
  }
  void check_certificate(const io::TlsContext& tls) const { tls.check_again(*tls_stream_); }

  ClientReport report() const {
    return {origin().client,    origin().server,      is_secure(),    sender().role,
            now() - connected_, now() - last_active_, requests_seen_, connection_.outstanding()};
  }

  std::list<Client>::iterator place;
  modbus::Framing framing = modbus::Framing::tcp;

 private:
  TimePoint now() const { return server_.dispatcher_.runtime().now(); }

  HostShares::Use use() const {
    if (holds_session()) return HostShares::Use::programming;
    if (connection_.client_has_ended()) return HostShares::Use::ended;
    return connection_.outstanding() == 0 ? HostShares::Use::idle : HostShares::Use::waiting;
  }

  void on_load(std::size_t requests) override { account_.set_open_requests(requests); }
  bool may_pipeline() const override { return account_.has_share_left(); }

  void on_request(const modbus::Adu& request) override {
    if (requests_seen_++ == 0) learn_who_it_is();
    submit({request.transaction, request.unit}, ByUnit{request.unit}, request.pdu);
  }

  /// Only now is a TLS handshake certain to be over, and a connection of our own certain to know its port.
  void learn_who_it_is() {
    sender().role = connection_.stream().peer_role();
    const IpAddress source = origin().client.address;
    const bool is_this_host = source.is_loopback() || source == origin().server.address;
    sender().is_the_bridge_itself =
        is_this_host && server_.devices_.recognise_own_connection(origin().client, origin().server);
  }

  void answer(Ticket ticket, const modbus::Pdu& request, const modbus::Outcome& outcome) override {
    connection_.reply(ticket.transaction, ticket.unit, modbus::reply_for(request, outcome));
    last_active_ = now();
    server_.clients_.splice(server_.clients_.end(), server_.clients_, place);
  }

  void on_half_closed() override { note_half_close(); }

  void on_closed(const std::string& complaint) override {
    // No port in the message, so that a client that keeps trying is logged once, with a count.
    if (!complaint.empty())
      log::warning("closed a connection from {}: {}", origin().client.address.to_string(), complaint);
    server_.clients_.erase(place);
  }

  EthernetServer& server_;
  io::Stream* tls_stream_;
  TimePoint connected_, last_active_;
  std::uint64_t requests_seen_ = 0;
  HostShares::Account account_;
  modbus::ServerConnection connection_;
};

EthernetServer::EthernetServer(Dispatcher& dispatcher, Devices& devices)
    : dispatcher_{dispatcher}, devices_{devices}, idle_check_{dispatcher.runtime(), [this] { close_idle(); }} {}

EthernetServer::~EthernetServer() = default;

Expected<void, ApplyError> EthernetServer::listen(const std::vector<ListenSettings>& wanted) {
  const auto error_at = [](std::size_t index, const std::string& message) {
    return unexpected(ApplyError{ApplyError::Part::listener, index, message});
  };
  std::map<Endpoint, Listener> next;
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    Listener& listener = next[wanted[i].endpoint];
    listener.framing = wanted[i].framing;
    if (!wanted[i].tls) continue;
    const auto tls = io::TlsContext::create(*wanted[i].tls, io::TlsContext::Side::server);
    if (!tls) return error_at(i, tls.error());
    listener.tls = *tls;
  }

  // A socket that goes may be in the way of one that comes, as 127.0.0.1:502 is of 0.0.0.0:502.
  for (auto& [endpoint, old] : listeners_) {
    const auto shares_port = [port = endpoint.port](const ListenSettings& other) {
      return other.endpoint.port == port;
    };
    if (!next.contains(endpoint) && std::ranges::any_of(wanted, shares_port)) old.socket.reset();
  }
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    if (listeners_.contains(wanted[i].endpoint) && listeners_.at(wanted[i].endpoint).socket) continue;
    auto socket = open_socket(wanted[i].endpoint);
    if (socket) {
      next.at(wanted[i].endpoint).socket = std::move(*socket);
      continue;
    }
    next.clear();
    reopen_sockets();
    return error_at(i, socket.error());
  }
  for (auto& [endpoint, listener] : next) {
    if (!listener.socket) listener.socket = std::move(listeners_.at(endpoint).socket);
  }
  listeners_ = std::move(next);
  return {};
}

void EthernetServer::reopen_sockets() {
  for (auto& [endpoint, listener] : listeners_) {
    if (listener.socket) continue;
    auto socket = open_socket(endpoint);
    if (socket) listener.socket = std::move(*socket);
    if (!socket) log::error("{}", socket.error());
  }
}

Expected<io::ActivityPtr> EthernetServer::open_socket(Endpoint endpoint) {
  return dispatcher_.runtime().listen(endpoint,
                                      [this, endpoint](io::StreamPtr stream) { accept(endpoint, std::move(stream)); });
}

void EthernetServer::accept(Endpoint listener, io::StreamPtr stream) {
  const IpAddress source = stream->peer_endpoint().address;
  if (!dispatcher_.settings().allows(source)) {
    ++refused_;
    return log::warning("refused a connection from {}: it is not in ethernet.allow", source.to_string());
  }
  if (clients_.size() >= dispatcher_.settings().max_connections && !make_room_for(source)) {
    ++refused_;
    return log::warning(
        "refused a connection from {}: all {} connections (ethernet.max_connections) are busy, or within their hosts' "
        "shares",
        source.to_string(), clients_.size());
  }
  const auto& tls = listeners_.at(listener).tls;
  const modbus::Framing framing = listeners_.at(listener).framing;
  if (tls) stream = tls->secure(dispatcher_.runtime(), std::move(stream));
  io::Stream* const tls_stream = tls ? stream.get() : nullptr;
  if (framing == modbus::Framing::rtu) stream = modbus::serve_rtu_as_tcp(dispatcher_.runtime(), std::move(stream));
  clients_.emplace_back(*this, std::move(stream), tls_stream).framing = framing;
  clients_.back().place = std::prev(clients_.end());
  if (!idle_check_.is_set()) close_idle();
}

bool EthernetServer::make_room_for(IpAddress newcomer) {
  auto chosen = clients_.end();
  std::optional<HostShares::Rank> highest;
  for (auto client = clients_.begin(); client != clients_.end(); ++client) {
    const auto rank = client->rank_for_closing(newcomer);
    if (rank <= highest) continue;
    highest = rank;
    chosen = client;
  }
  if (chosen == clients_.end()) return false;
  log::warning("closed a connection from {}, to stay within ethernet.max_connections",
               chosen->origin().client.address.to_string());
  clients_.erase(chosen);
  return true;
}

void EthernetServer::close_idle() {
  const Duration limit = dispatcher_.settings().idle_timeout;
  const TimePoint now = dispatcher_.runtime().now();
  TimePoint next_check = never;
  for (auto client = clients_.begin(); limit > 0s && client != clients_.end();) {
    if (client->last_active() + limit > now) {
      next_check = std::min(next_check, client->last_active() + limit);
      break;
    }
    if (client->can_be_closed()) {
      client = clients_.erase(client);
    } else {
      next_check = now + 1s;
      ++client;
    }
  }
  idle_check_.fire_at(next_check);
}

void EthernetServer::enforce_settings() {
  clients_.remove_if([this](const Client& client) {
    const ListenSettings* listener = find_listener(dispatcher_.settings(), client.origin().server);
    const bool is_served = listener != nullptr && listener->serves(client.is_secure(), client.framing);
    if (is_served && client.is_secure()) client.check_certificate(*listeners_.at(listener->endpoint).tls);
    return !is_served || !dispatcher_.settings().allows(client.origin().client.address);
  });
  close_idle();
}

void EthernetServer::close_connections() {
  clients_.clear();
}

std::vector<ClientReport> EthernetServer::report() const {
  std::vector<ClientReport> reports;
  reports.reserve(clients_.size());
  for (const Client& client : clients_) {
    ClientReport& report = reports.emplace_back(client.report());
    if (const ListenSettings* listener = find_listener(dispatcher_.settings(), report.local))
      report.listener = listener->name;
    report.sends_rtu = client.framing == modbus::Framing::rtu;
  }
  std::ranges::sort(reports, {}, &ClientReport::peer);
  return reports;
}

}  // namespace mbp::routing
