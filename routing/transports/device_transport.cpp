#include "routing/transports/device_transport.h"

#include <algorithm>

#include "base/log.h"
#include "modbus/serial_settings.h"

namespace mbp::routing {
namespace {

modbus::TcpClient::Options in_effect(modbus::TcpClient::Options options) {
  if (options.device.replies == modbus::Replies::lenient) options.device.connections = options.device.max_in_flight = 1;
  return options;
}

}  // namespace

DeviceTransport::DeviceTransport(io::Runtime& runtime, modbus::TcpClient::Options options)
    : runtime_{runtime},
      options_{in_effect(std::move(options))},
      exchanges_{[this](Trip& trip, const modbus::Outcome& outcome) { on_end(trip, outcome); }},
      reconnection_{runtime, [this] { connect_one_more(); }},
      pacing_{runtime, [this] { listener().on_ready(); }} {}

template <class Visit>
void DeviceTransport::for_each_connection(const Visit& visit) const {
  for (const auto& connection : shared_connections_) visit(*connection);
  for (const auto& [session, connection] : session_connections_) visit(*connection);
}

void DeviceTransport::configure(modbus::TcpClient::Options options) {
  const bool speaks_differently = !options.device.speaks_like(options_.device);
  options_ = in_effect(std::move(options));
  if (speaks_differently) for_each_connection([](modbus::TcpClient& connection) { connection.retire(); });
  for_each_connection([](modbus::TcpClient& connection) { connection.check_certificate(); });
  for (std::size_t i = options_.device.connections; i < shared_connections_.size(); ++i)
    shared_connections_[i]->retire();
  listener().on_ready();
}

std::size_t DeviceTransport::open_connections() const {
  std::size_t count = 0;
  for_each_connection([&](const modbus::TcpClient& connection) { count += connection.is_open() ? 1 : 0; });
  return count;
}

bool DeviceTransport::has_connection(Endpoint local, Endpoint peer) const {
  bool found = false;
  for_each_connection([&](const modbus::TcpClient& connection) { found = found || connection.joins(local, peer); });
  return found;
}

bool DeviceTransport::has_open_shared_connection() const {
  return std::ranges::any_of(shared_connections_, [](const auto& connection) { return connection->is_open(); });
}

bool DeviceTransport::is_connecting() const {
  return std::ranges::any_of(shared_connections_, [](const auto& connection) { return connection->is_connecting(); });
}

modbus::TcpClient* DeviceTransport::connection_for(SessionId session) const {
  if (session != no_session) {
    modbus::TcpClient& own = *session_connections_.at(session);
    return own.can_send() ? &own : nullptr;
  }
  modbus::TcpClient* least_busy = nullptr;
  for (const auto& connection : shared_connections_) {
    if (!connection->can_send()) continue;
    if (connection->in_flight() == 0) return connection.get();
    if (least_busy == nullptr || connection->in_flight() < least_busy->in_flight()) least_busy = connection.get();
  }
  return least_busy;
}

std::size_t DeviceTransport::longest_pdu() const {
  return options_.device.framing == modbus::Framing::rtu ? modbus::max_line_pdu_size : modbus::max_tcp_pdu_size;
}

Duration DeviceTransport::own_wait(const Target& /*target*/) const {
  const modbus::DeviceSettings& device = options_.device;
  const bool trusts_ids = device.framing == modbus::Framing::tcp && device.replies == modbus::Replies::strict;
  return trusts_ids ? 0ms : modbus::LineSettings::default_timeout;
}

std::optional<modbus::Failure> DeviceTransport::refusal(const Target& /*target*/) const {
  if (!is_set_aside() || !(reconnection_.is_pausing() || is_connecting())) return std::nullopt;
  return modbus::Failure{modbus::Cause::suspect, "it accepts no connection"};
}

bool DeviceTransport::can_send(const Target& target, SessionId session) const {
  if (connection_for(session) == nullptr) return false;
  bool would_overtake = false;
  for_each_connection([&](const modbus::TcpClient& connection) {
    would_overtake = would_overtake || connection.may_still_write(std::get<DeviceTarget>(target).unit);
  });
  return !would_overtake;
}

void DeviceTransport::send(Trip& trip) {
  connection_for(trip.session)->send(exchanges_.add(trip, std::get<DeviceTarget>(trip.target).unit));
}

void DeviceTransport::abandon(Trip& trip) {
  note_success();
  exchanges_.remove(trip, [this](modbus::Exchange& exchange) {
    for_each_connection([&](modbus::TcpClient& connection) { connection.abandon(exchange); });
  });
}

std::optional<modbus::Failure> DeviceTransport::misfit(const Trip& trip) const {
  const modbus::Exchange& exchange = exchanges_.of(trip);
  std::optional<modbus::Failure> found;
  for_each_connection([&](const modbus::TcpClient& connection) {
    if (!found) found = connection.misfit(exchange);
  });
  return found;
}

void DeviceTransport::on_end(Trip& trip, const modbus::Outcome& outcome) {
  if (outcome) {
    pacing_.note_reply();
    last_misfit_.reset();
  } else if (outcome.error().cause == modbus::Cause::bad_reply) {
    last_misfit_ = outcome.error();
  }
  if (outcome || outcome.error().cause != modbus::Cause::connection_lost) {
    note_success();
    return listener().on_outcome(trip, outcome);
  }
  // It may take only so many, and hang up on the rest.
  if (has_open_shared_connection()) no_growth_until_ = runtime_.now() + growth_pause;
  // Devices close idle connections, and the close may cross a request.
  if (trip.earlier_tries == 0) return listener().on_interrupted(trip, outcome.error());
  // Such as a port forwarder whose device is off. Trips that fail together count once.
  const modbus::Failure failure{modbus::Cause::connection_lost,
                                "it hung up twice without an answer; " + outcome.error().detail};
  // A device that answers other requests may merely dislike this one.
  if (!trip.is_new_to_destination && std::exchange(last_hang_up_, connections_made_) != connections_made_)
    note_refusal(failure);
  listener().on_outcome(trip, unexpected(failure));
}

void DeviceTransport::prepare(SessionId session) {
  if (session != no_session) {
    modbus::TcpClient& own = *session_connections_.at(session);
    if (own.is_closed() && may_connect()) own.connect(Reconnection::full_limit);
    return;
  }
  reconnection_.note_demand();
  if (!reconnection_.is_pausing()) connect_one_more();
}

void DeviceTransport::connect_one_more() {
  // One at a time, so that a device that is off costs one attempt and not one for each connection.
  if (is_connecting() || (has_open_shared_connection() && runtime_.now() < no_growth_until_)) return;
  for (std::size_t i = 0; i < options_.device.connections; ++i) {
    if (i == shared_connections_.size()) shared_connections_.push_back(new_connection());
    if (!shared_connections_[i]->is_closed()) continue;
    if (!may_connect()) return;
    ++connections_made_;
    return shared_connections_[i]->connect(reconnection_.begin_attempt());
  }
}

void DeviceTransport::on_change() {
  if (!is_connecting() && has_open_shared_connection()) reconnection_.note_connected();
  listener().on_ready();
}

void DeviceTransport::on_connect_failed(modbus::TcpClient& client, const std::string& cause) {
  const modbus::Failure failure{modbus::Cause::connect_failed, cause};
  for (const auto& [session, connection] : session_connections_) {
    if (connection.get() == &client) return listener().on_unreachable(session, failure);
  }
  if (has_open_shared_connection()) {
    no_growth_until_ = runtime_.now() + growth_pause;
    return;
  }
  note_refusal(failure);
  listener().on_unreachable(no_session, failure);
}

void DeviceTransport::note_refusal(const modbus::Failure& failure) {
  const bool was_set_aside = reconnection_.is_set_aside();
  reconnection_.note_failure();
  if (was_set_aside || !reconnection_.is_set_aside()) return;
  log::warning("{} is set aside until it answers a probe: {}", name(), failure.to_string());
}

void DeviceTransport::note_success() {
  if (reconnection_.is_set_aside()) log::info("{} answers again", name());
  reconnection_.note_success();
}

std::optional<modbus::Failure> DeviceTransport::delay(SessionId session) const {
  const bool is_silent = session != no_session ? session_connections_.at(session)->is_connecting()
                                               : !has_open_shared_connection() && is_connecting();
  if (is_silent) return modbus::Failure{modbus::Cause::connect_failed, "it does not answer"};
  if (!pacing_.is_waiting() || has_open_shared_connection()) return std::nullopt;
  if (!last_misfit_) return modbus::Failure{modbus::Cause::connect_failed, "the last connections brought no reply"};
  return modbus::Failure{.cause = modbus::Cause::connect_failed,
                         .detail = last_misfit_->detail,
                         .lenience_helps = last_misfit_->lenience_helps,
                         .follows_misfit = true};
}

std::optional<modbus::Failure> DeviceTransport::open_session(SessionId session, const Target& /*target*/) {
  if (session_connections_.size() == max_sessions) {
    return modbus::Failure{modbus::Cause::no_free_path,
                           fmt::format("{} programming sessions, the limit, are open to this device", max_sessions)};
  }
  auto& connection = session_connections_[session] = new_connection();
  connection->keep_open();  // the device's login would end with it
  return std::nullopt;
}

std::unique_ptr<modbus::TcpClient> DeviceTransport::new_connection() {
  return std::make_unique<modbus::TcpClient>(runtime_, options_, static_cast<Observer&>(*this));
}

}  // namespace mbp::routing
