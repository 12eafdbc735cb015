#include <array>
#include <nlohmann/json.hpp>

#include "web/api/call.h"
#include "web/support/bundle.h"

namespace mbp::web {
namespace {

Json view_interface_counters(const InterfaceInfo::Counters& counters) {
  return {
      {"packets", counters.packets}, {"bytes", counters.bytes}, {"errors", counters.errors}, {"drops", counters.drops}};
}

Json view_interface(const InterfaceInfo& interface, const HostInfo& host) {
  constexpr std::array link_names{"off", "down", "up"};
  Json addresses = Json::array();
  for (const auto& [label, subnet] : host.addresses) {
    // A further address may have a label, as in eth0:1.
    if (label.substr(0, label.find(':')) != interface.name) continue;
    addresses.push_back(fmt::format("{}/{}", subnet.address.to_string(), subnet.prefix));
  }
  return {{"name", interface.name},
          {"link", link_names.at(static_cast<std::size_t>(interface.link))},
          {"speed_mbit", interface.speed_mbit ? Json(*interface.speed_mbit) : Json{}},
          {"duplex", interface.full_duplex ? Json(*interface.full_duplex ? "full" : "half") : Json{}},
          {"mac", interface.mac.empty() ? Json{} : Json(interface.mac)},
          {"mtu", interface.mtu},
          {"loopback", interface.loopback},
          {"addresses", addresses},
          {"received", view_interface_counters(interface.received)},
          {"sent", view_interface_counters(interface.sent)},
          {"collisions", interface.collisions}};
}

Response list_interfaces(const Call& call) {
  const auto interfaces = call.services.backend.interfaces();
  if (!interfaces) throw Refusal{503, "{}", interfaces.error()};
  const HostInfo host = call.services.backend.host();
  Json list = Json::array();
  for (const InterfaceInfo& interface : *interfaces) list.push_back(view_interface(interface, host));
  return json_response(list);
}

Response show_cockpit(const Call& call) {
  constexpr std::array state_names{"absent", "stopped", "running"};
  const CockpitInfo cockpit = call.services.backend.cockpit();
  Json pages = Json::array();
  for (const CockpitInfo::Page& page : cockpit.pages) {
    pages.push_back({{"name", page.name}, {"package", page.package}, {"installed", page.installed}});
  }
  return json_response(
      {{"state", state_names.at(static_cast<std::size_t>(cockpit.state))}, {"port", cockpit.port}, {"pages", pages}});
}

}  // namespace

std::vector<ApiRoute> host_routes() {
  return {{"GET", "/interfaces", Role::guest, list_interfaces},
          {"GET", "/cockpit", Role::guest, show_cockpit},
          {"GET", "/support-bundle", Role::admin, make_support_bundle, ApiRoute::Weight::heavy}};
}

}  // namespace mbp::web
