#include "routing/rules/origin.h"

namespace mbp::routing {

std::string_view name_of(Entrance side) {
  switch (side) {
    case Entrance::ethernet:
      return "ethernet";
    case Entrance::mbplus:
      return "mbplus";
    case Entrance::serial:
      return "serial";
    case Entrance::console:
      break;
  }
  return "console";
}

std::string Origin::to_string() const {
  switch (side) {
    case Entrance::ethernet:
      return client.to_string();
    case Entrance::mbplus:
      return number == 0 ? "MB+" : fmt::format("node {}", number);
    case Entrance::serial:
      return fmt::format("serial port {}", number);
    case Entrance::console:
      break;
  }
  return "console";
}

std::string to_string(const Target& target) {
  if (const auto* path = std::get_if<bus::Path>(&target)) return path->to_string();
  if (const auto* device = std::get_if<DeviceTarget>(&target)) {
    return fmt::format("{} unit {}", join_host_and_port(device->host(), device->port), device->unit);
  }
  if (const auto* serial = std::get_if<SerialTarget>(&target)) {
    if (serial->slave == 0) return fmt::format("serial port {} broadcast", serial->port);
    return fmt::format("serial port {} slave {}", serial->port, serial->slave);
  }
  if (const auto* service = std::get_if<Service>(&target)) {
    return *service == Service::local_unit ? "local unit" : "dynamic routing";
  }
  return {};
}

}  // namespace mbp::routing
