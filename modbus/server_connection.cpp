#include "modbus/server_connection.h"

namespace mbp::modbus {
namespace {

constexpr const char* rtu_advice = R"(; if it sends RTU frames, it needs a listener with "framing": "rtu")";

}  // namespace

ServerConnection::ServerConnection(io::Scheduler& scheduler, io::StreamPtr stream, Handler& handler)
    : stream_{std::move(stream)}, handler_{handler}, resume_{scheduler, [this] { take_requests(); }} {
  stream_->start(*this);
}

void ServerConnection::reply(std::uint16_t transaction, UnitId unit, const Pdu& pdu) {
  stream_->write(MbapFrame{transaction, unit, pdu}.bytes());
  --outstanding_;
  const std::size_t load_now = load();
  handler_.on_load(load_now);
  if (held_back_ || client_ended_ || load_now > outstanding_) resume_.fire_soon();
}

void ServerConnection::on_data(ByteView bytes) {
  framer_.append(bytes);
  take_requests();
}

void ServerConnection::on_end() {
  client_ended_ = true;
  handler_.on_half_closed();
  take_requests();
}

void ServerConnection::on_drained() {
  if (client_ended_ && !held_back_ && outstanding_ == 0) return handler_.on_closed({});
  take_requests();
}

void ServerConnection::on_error(const std::string& cause) {
  // Resets are everyday events. Failing before the first request, as in a TLS handshake, is worth a line.
  handler_.on_closed(heard_request_ ? std::string{} : cause);
}

bool ServerConnection::has_room() const {
  return outstanding_ < max_outstanding && stream_->unsent() < max_unsent && (load() == 0 || handler_.may_pipeline());
}

void ServerConnection::take_requests() {
  handler_.on_load(load());
  while (has_room()) {
    const auto request = framer_.next();
    if (!request) return handler_.on_closed(request.error() + (heard_request_ ? "" : rtu_advice));
    if (!*request) break;
    heard_request_ = true;
    ++outstanding_;
    handler_.on_load(load());
    handler_.on_request(**request);
  }
  held_back_ = !has_room();
  stream_->pause_reading(held_back_);
  const bool only_sending_is_left = client_ended_ && outstanding_ == 0;
  if (only_sending_is_left || load() > outstanding_) stream_->notify_when_drained();
}

}  // namespace mbp::modbus
