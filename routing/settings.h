#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <vector>

#include "io/tls.h"
#include "mbplus/link/settings.h"
#include "modbus/device_settings.h"
#include "modbus/serial_settings.h"
#include "routing/rules/filter.h"
#include "routing/rules/tables.h"
#include "scripting/source.h"

namespace mbp::routing {

enum class Logging { none, errors, all };

struct ListenSettings {
  Endpoint endpoint{{}, 502};
  std::optional<io::TlsSettings> tls;
  std::string name;  ///< by which records match it. Several listeners may share one
  modbus::Framing framing = modbus::Framing::tcp;

  bool serves(bool with_tls, modbus::Framing frames) const { return tls.has_value() == with_tls && framing == frames; }
  bool operator==(const ListenSettings&) const = default;
};

/// The units that `Settings::default_unit` stands in for.
constexpr bool stands_for_default(modbus::UnitId unit) {
  return unit == 0 || unit == 255;
}

struct DynamicSettings {
  static constexpr modbus::UnitId host_unit = 0;
  static constexpr modbus::UnitId socket_unit = 254;
  static constexpr modbus::UnitId setup_unit = 255;
  static constexpr bool uses(modbus::UnitId unit) { return unit == host_unit || unit >= socket_unit; }

  bool enabled = false;
  SourceFilter source;
  Policy policy;
};

struct LocalUnitSettings {
  modbus::UnitId unit = 250;
  SourceFilter source;
  Policy policy{.read_only = true};
};

/// What is at the other end of a serial port.
enum class Attached { master, silent_master, slave, network, script };

struct PortSettings {
  std::uint8_t port = 1;
  Attached attached = Attached::network;
  modbus::LineSettings line;
  bool read_only = false;

  // With a master attached:
  std::map<modbus::UnitId, Route> map;
  int priority = 4;                ///< 1 to 4; 1 is served first
  bool silent_on_timeout = false;  ///< no exception 0B, as a PEX+ does
  /// How long this master's programming session may stay idle. Absent: `Settings::program_idle`.
  std::optional<Milliseconds> program_timeout;

  // With slaves attached:
  /// Who slave 0 is. A `slave` port always has one; on a `network` port it excludes `broadcast`.
  std::optional<modbus::UnitId> default_slave;
  bool broadcast = false;

  /// With a script attached. `priority` and the line's `timeout` then hold for its requests.
  std::optional<scripting::Source> script;

  bool has_master() const { return attached == Attached::master || attached == Attached::silent_master; }
  /// Whether a line that is open with `running` can stay open.
  bool continues(const PortSettings& running) const {
    return port == running.port && line == running.line && has_master() == running.has_master() &&
           script == running.script;
  }
  bool operator==(const PortSettings&) const = default;
};

/// All that the data path needs of a configuration. It never changes: a new one is swapped in.
struct Settings {
  Logging logging = Logging::errors;

  std::vector<ListenSettings> listen{ListenSettings{}};
  std::optional<std::vector<Subnet>> allow;  ///< absent: any source
  Seconds idle_timeout{300};                 ///< 0: never
  std::size_t max_connections = 1024;
  std::uint16_t target_port = 502;
  std::optional<modbus::UnitId> default_unit;
  std::optional<LocalUnitSettings> local_unit;

  link::NetworkSettings mbplus;
  Seconds program_idle{120};

  EthernetTable ethernet_table;
  MbplusTable mbplus_table;
  DynamicSettings dynamic;
  std::vector<modbus::DeviceSettings> devices;
  std::vector<PortSettings> serial;

  bool allows(IpAddress source) const {
    return !allow || std::ranges::any_of(*allow, [source](const Subnet& subnet) { return subnet.contains(source); });
  }
  /// Empty without a link, since the bridge is then no node at all.
  std::optional<bus::NodeAddress> own_node() const {
    if (!mbplus.has_link()) return std::nullopt;
    return mbplus.node;
  }
};

}  // namespace mbp::routing
