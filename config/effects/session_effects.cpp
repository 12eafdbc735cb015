#include <algorithm>

#include "base/text.h"
#include "config/effects/parts.h"
#include "routing/rules/binding.h"

// Programming sessions end with their holder's connection, and with the way to their destination.
namespace mbp::config {
namespace {

bool closes_port(const BridgeChange& change, std::uint8_t number) {
  const routing::PortSettings* running = routing::find_port(change.before, number);
  return running != nullptr && !keeps_port(change.after, *running);
}

bool closes_every_link(const BridgeChange& change) {
  return std::ranges::none_of(change.before.mbplus.links(),
                              [&](const link::Settings& running) { return keeps_link(change.after, running); });
}

modbus::DeviceSettings device_entry_for(const routing::DeviceTarget& device, const routing::Settings& settings) {
  const auto listed = std::ranges::find_if(settings.devices, [&](const modbus::DeviceSettings& entry) {
    return entry.port == device.port && (entry.host == device.name || entry.host == device.address.to_string());
  });
  return listed == settings.devices.end() ? modbus::DeviceSettings{} : *listed;
}

bool reconnects(const BridgeChange& change, const routing::DeviceTarget& device) {
  return !device_entry_for(device, change.after).speaks_like(device_entry_for(device, change.before));
}

bool loses_holder(const BridgeChange& change, const routing::Origin& holder) {
  if (holder.side == routing::Entrance::serial) return closes_port(change, holder.number);
  if (holder.side == routing::Entrance::mbplus) return closes_every_link(change);
  return std::ranges::any_of(change.activity.clients, [&](const routing::ClientReport& client) {
    return client.peer == holder.client && client.local == holder.server && !keeps_connection(change.after, client);
  });
}

bool loses_destination(const BridgeChange& change, const routing::Target& target) {
  if (const auto* slave = std::get_if<routing::SerialTarget>(&target)) return closes_port(change, slave->port);
  if (const auto* device = std::get_if<routing::DeviceTarget>(&target)) return reconnects(change, *device);
  return closes_every_link(change);
}

/// Where only some links close, all that is known is how many sessions each has.
void add_sessions_of_closing_links(const BridgeChange& change, Effects& effects) {
  if (closes_every_link(change)) return;
  for (const link::Settings& running : change.before.mbplus.links()) {
    const auto report = std::ranges::find(change.activity.links, running.name, &link::MemberReport::name);
    if (report == change.activity.links.end() || report->sessions == 0 || keeps_link(change.after, running)) continue;
    effects.push_back({Effect::Kind::session_ends, "/mbplus",
                       fmt::format("every programming session on the link {} ends; it has {}", quote(running.name),
                                   report->sessions)});
  }
}

void add_reconnecting_devices(const BridgeChange& change, Effects& effects) {
  if (change.before.devices == change.after.devices) return;
  std::set<std::string> seen, devices;
  for (const routing::UsageRow& row : change.activity.requests) {
    const auto* device = std::get_if<routing::DeviceTarget>(&row.destination);
    if (device == nullptr) continue;
    const std::string name = join_host_and_port(device->host(), device->port);
    if (seen.insert(name).second && reconnects(change, *device)) devices.insert(name);
  }
  if (devices.empty()) return;
  effects.push_back({Effect::Kind::connections_end, "/devices",
                     fmt::format("the bridge's connections to {} end, and are made anew", names_in_words(devices))});
}

}  // namespace

void add_session_effects(const BridgeChange& change, Effects& effects) {
  for (const routing::SessionReport& session : change.activity.sessions) {
    if (!loses_holder(change, session.origin) && !loses_destination(change, session.target)) continue;
    effects.push_back({Effect::Kind::session_ends, "",
                       fmt::format("the programming session of {} with {} ends", session.holder, session.destination)});
  }
  add_sessions_of_closing_links(change, effects);
  add_reconnecting_devices(change, effects);
}

}  // namespace mbp::config
