#include <algorithm>

#include "base/text.h"
#include "config/checks/checks.h"
#include "config/checks/path_survey.h"
#include "mbplus/sim/plant_file.h"

namespace mbp::config {
namespace {

bool leads_to_cev_of(const sim::PlantSpec& plant, const link::Settings& other) {
  const auto* tcp = std::get_if<link::TcpSettings>(&other.link);
  const auto listens_there = [tcp](const sim::NodeSpec& node) {
    const auto* cev = std::get_if<sim::CevSpec>(&node.kind);
    return cev != nullptr && cev->listen.to_string() == tcp->address();
  };
  return tcp != nullptr && std::ranges::any_of(plant.networks, [&](const sim::NetworkSpec& network) {
           return std::ranges::any_of(network.nodes, listens_there);
         });
}

/// Checks one link, alone and against those before it.
struct LinkCheck {
  const routing::Settings& settings;
  const link::Settings& own;
  std::span<const link::Settings> earlier;
  std::string at;
  Findings& findings;

  std::string node_at() const { return own.node == settings.mbplus.node ? "/mbplus/node" : at + "/node"; }

  void operator()(const auto& /*nothing_to_check*/) const {}

  void operator()(const link::SimulatedSettings& simulated) const {
    const auto plant = sim::parse_plant(simulated.plant_text, simulated.plant.resolved);
    if (!plant) {
      for (const json::Diagnostic& problem : plant.error()) findings.error(at + "/plant", problem.to_string());
    } else if (const auto network = sim::check_host(*plant, simulated.network, own.node); !network) {
      findings.error(plant->find_network(simulated.network) ? node_at() : at + "/network", network.error());
    }
    const auto leads_elsewhere = [&](const link::Settings& other) { return !plant || !leads_to_cev_of(*plant, other); };
    // The one that is not a CEV of the plant is this link itself.
    if (std::ranges::count_if(settings.mbplus.links(), leads_elsewhere) > 1) {
      findings.warn(at,
                    "this plant is a network of its own, so unless the other links lead to its gateways, a client "
                    "gets data from either, and its writes go to either");
    }
  }

  void operator()(const link::SerialSettings& serial) const {
    check_baud(serial.gateway, serial.line, false, at);
    for (std::size_t i = 0; i < serial.inbound.size(); ++i) {
      check_baud(serial.gateway, serial.inbound[i].line, true, fmt::format("{}/inbound/{}", at, i));
    }
    std::size_t outbound = 1;
    std::size_t lines = 1 + serial.inbound.size();
    for (const link::Settings& other : earlier) {
      if (other.node != own.node) continue;
      ++outbound;
      lines += 1 + link::inbound_ports(other).size();
    }
    if (serial.gateway == bus::GatewayKind::bm85 && lines > 4) {
      findings.warn(at, fmt::format("this makes {} lines to node {}, and a BM85 has 4 ports", lines, own.node));
    } else if (serial.gateway == bus::GatewayKind::pex && outbound > 1) {
      findings.warn(at, "a PEX+ has one port for a master; if this is another PEX+, give the link its node");
    }
  }

  void operator()(const link::TcpSettings& tcp) const {
    const auto address = IpAddress::parse(tcp.host);
    for (const routing::ListenSettings& listener : settings.listen) {
      const Endpoint& own_end = listener.endpoint;
      const bool is_here =
          address && (own_end.address == *address || (own_end.address == IpAddress{} && address->is_loopback()));
      if (is_here && own_end.port == tcp.port) findings.error(at + "/address", "this is the bridge itself");
    }
    if (tcp.gateway == bus::EthernetGateway::mapped) return;
    std::size_t connections = tcp.connections;
    for (const link::Settings& other : earlier) {
      const auto* twin = std::get_if<link::TcpSettings>(&other.link);
      if (twin != nullptr && twin->gateway == tcp.gateway && twin->address() == tcp.address()) {
        connections += twin->connections;
      }
    }
    if (connections <= bus::routed_connections(tcp.gateway)) return;
    findings.warn(at + "/address", fmt::format("this makes {} connections to one gateway, which has room for {}",
                                               connections, bus::routed_connections(tcp.gateway)));
  }

  void check_baud(bus::GatewayKind gateway, const modbus::LineSettings& line, bool is_inbound,
                  const std::string& line_at) const {
    const unsigned baud = line.tty.baud;
    if (gateway == bus::GatewayKind::bm85 && baud > 19'200) {
      findings.warn(line_at + "/baud", "a BM85 stops at 19200 baud; for more speed, add links on its other ports");
    } else if (gateway == bus::GatewayKind::pex && baud > 115'200) {
      findings.warn(line_at + "/baud", "a PEX+ stops at 115200 baud");
    } else if (gateway == bus::GatewayKind::pex && is_inbound && baud < 9600) {
      findings.warn(line_at + "/baud", "the slave port of a PEX+ starts at 9600 baud");
    }
  }

  void check_probe() const {
    const link::ProbeSettings* probe = link::probe_of(own.link);
    if (probe == nullptr || !probe->path || (*probe->path)[0] != own.node) return;
    findings.error(at + "/probe",
                   "this is the gateway itself, which says nothing about the MB+ cable; name another controller");
  }

  void check_against(const link::Settings& other) const {
    if (other.name == own.name) findings.error(at + "/name", fmt::format("an earlier link is {} too", quote(own.name)));
    if (other.node != own.node) return;
    const std::string message =
        fmt::format("the link {} is node {} too; give each its own \"node\"", quote(other.name), own.node);
    if (link::is_station(own) || link::is_station(other)) return findings.error(at + "/node", message);
    if (!is_same_gateway(other)) findings.warn(at + "/node", message);
  }

  bool is_same_gateway(const link::Settings& other) const {
    const auto* serial = std::get_if<link::SerialSettings>(&own.link);
    const auto* other_serial = std::get_if<link::SerialSettings>(&other.link);
    if (serial != nullptr && other_serial != nullptr) return serial->gateway == other_serial->gateway;
    const auto* tcp = std::get_if<link::TcpSettings>(&own.link);
    const auto* other_tcp = std::get_if<link::TcpSettings>(&other.link);
    return tcp != nullptr && other_tcp != nullptr && tcp->host == other_tcp->host;
  }
};

}  // namespace

void check_links(const routing::Settings& settings, Findings& findings) {
  const auto links = settings.mbplus.links();
  for (std::size_t i = 0; i < links.size(); ++i) {
    const LinkCheck one{settings, links[i], std::span{links}.first(i), link_at(settings, i), findings};
    std::visit(one, links[i].link);
    one.check_probe();
    for (const link::Settings& other : one.earlier) one.check_against(other);
  }
}

}  // namespace mbp::config
