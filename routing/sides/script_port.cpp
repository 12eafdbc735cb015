#include "routing/sides/script_port.h"

namespace mbp::routing {

class ScriptPort::Requests final : public Requester {
 public:
  explicit Requests(ScriptPort& port)
      : Requester{port.dispatcher_, {.side = Entrance::serial, .number = port.port_}}, supervisor_{port.supervisor_} {}

  void add(std::uint16_t id, const Route& route, const modbus::Pdu& request) {
    submit({.transaction = id}, route, request);
  }

 private:
  void answer(Ticket ticket, const modbus::Pdu& request, const modbus::Outcome& outcome) override {
    supervisor_.answer(ticket.transaction, request, outcome);
  }

  scripting::Supervisor& supervisor_;
};

ScriptPort::ScriptPort(Dispatcher& dispatcher, const PortSettings& settings, const scripting::Source& source)
    : dispatcher_{dispatcher},
      port_{settings.port},
      supervisor_{dispatcher.runtime(), fmt::format("script on serial port {}", port_), source, settings.line, *this},
      channel_{dispatcher.channel_context(), *this} {}

ScriptPort::~ScriptPort() = default;

void ScriptPort::send(Trip& trip) {
  trip_ = &trip;
  supervisor_.serve(trip.pdu);
}

void ScriptPort::on_started() {
  listener().on_ready();
}

void ScriptPort::on_reply(const modbus::Pdu& reply) {
  if (trip_ == nullptr) return listener().on_ready();
  listener().on_outcome(*std::exchange(trip_, nullptr), reply);
}

Expected<void> ScriptPort::on_request(std::uint16_t id, std::string_view path, const modbus::Pdu& request) {
  const auto route = Route::parse(path, dispatcher_.settings().mbplus.node);
  if (!route) return unexpected(route.error());
  if (!requests_) requests_ = std::make_unique<Requests>(*this);
  requests_->add(id, *route, request);
  return {};
}

void ScriptPort::on_failed(const std::string& cause) {
  dispatcher_.events().note("script", name(), cause);
}

void ScriptPort::on_stopped() {
  requests_.reset();
  // With its destination, the channel forgets the cached values too.
  dispatcher_.evict(channel_, supervisor_.outage().value_or(modbus::Failure{modbus::Cause::script_failed}));
}

}  // namespace mbp::routing
