#include "routing/sides/serial_ports.h"

#include <algorithm>

#include "modbus/serial_server.h"

namespace mbp::routing {

class SerialPorts::Master final : public Requester, private modbus::SerialServer::Handler {
 public:
  Master(SerialPorts& ports, const PortSettings& settings)
      : Requester{ports.dispatcher_, {.side = Entrance::serial, .number = settings.port}},
        ports_{ports},
        settings_{settings},
        server_{modbus::SerialServer::create(ports.dispatcher_.runtime(), settings.line, *this)} {}

  const modbus::LineStatus& line_status() const { return server_->status(); }

 private:
  bool serves(modbus::UnitId address) const override {
    if (address == 0) return false;  // a master's broadcast is for its own line
    if (settings_.attached == Attached::master || settings_.map.contains(address)) return true;
    if (!bus::is_node_address(address) || address == ports_.dispatcher_.settings().mbplus.node) return false;
    const auto active = ports_.mbplus_.links().status().active_nodes;
    return active && (*active)[address - 1];
  }

  void on_request(modbus::UnitId address, const modbus::Pdu& request) override {
    sender().program_idle = settings_.program_timeout;
    submit({.unit = address}, BySlaveAddress{address}, request);
  }

  void on_request_given_up() override { cancel_requests(); }
  void on_line_closed() override { end_sessions(); }

  void answer(Ticket /*ticket*/, const modbus::Pdu& request, const modbus::Outcome& outcome) override {
    const bool got_no_reply = !outcome && exception_for(outcome.error().cause) == modbus::Exception::target_failed;
    if (got_no_reply && settings_.silent_on_timeout) return server_->stay_silent();
    server_->reply(modbus::reply_for(request, outcome));
  }

  SerialPorts& ports_;
  const PortSettings& settings_;
  std::unique_ptr<modbus::SerialServer> server_;
};

Channel* SerialPorts::Port::channel() const {
  if (script) return &script->channel();
  return slaves ? &slaves->channel : nullptr;
}

const modbus::LineStatus& SerialPorts::Port::line_status() const {
  if (script) return script->supervisor().line_status();
  return master ? master->line_status() : slaves->transport.line_status();
}

SerialPorts::SerialPorts(Dispatcher& dispatcher, MbplusSide& mbplus) : dispatcher_{dispatcher}, mbplus_{mbplus} {}

SerialPorts::~SerialPorts() {
  close_all_but({});
}

void SerialPorts::close_all_but(const std::vector<PortSettings>& kept) {
  std::erase_if(ports_, [&](const auto& entry) {
    const Port& port = entry.second;
    const bool stays =
        std::ranges::any_of(kept, [&](const PortSettings& other) { return other.continues(port.settings); });
    if (!stays && port.channel() != nullptr) {
      dispatcher_.evict(*port.channel(), {modbus::Cause::port_down, "the port is being closed"});
    }
    return !stays;
  });
}

void SerialPorts::open(const std::vector<PortSettings>& wanted) {
  for (const PortSettings& settings : wanted) {
    const auto [entry, is_new] = ports_.try_emplace(settings.port);
    Port& port = entry->second;
    port.settings = settings;
    if (!is_new) continue;
    if (settings.has_master()) {
      port.master = std::make_unique<Master>(*this, port.settings);
    } else if (settings.script) {
      port.script = std::make_unique<ScriptPort>(dispatcher_, settings, *settings.script);
    } else {
      port.slaves = std::make_unique<ChannelOver<SerialTransport>>(dispatcher_.channel_context(), dispatcher_.runtime(),
                                                                   settings.port, settings.line);
    }
  }
}

Destination* SerialPorts::destination_for(SerialTarget target) {
  return ports_.at(target.port).channel()->destination(target.slave, target);
}

std::vector<PortReport> SerialPorts::report() const {
  constexpr std::array roles{"master", "silent_master", "slave", "network", "script"};
  std::vector<PortReport> reports;
  reports.reserve(ports_.size());
  for (const auto& [number, port] : ports_) {
    reports.push_back({.port = number,
                       .device = port.settings.line.name(),
                       .attached = roles[static_cast<std::size_t>(port.settings.attached)],
                       .line = port.line_status(),
                       .queued = port.master ? 0 : port.channel()->queued()});
    if (port.script) reports.back().script = port.script->supervisor().status();
  }
  return reports;
}

}  // namespace mbp::routing
