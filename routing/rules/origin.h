#pragma once

#include <string>
#include <string_view>
#include <variant>

#include "routing/rules/target.h"

namespace mbp::routing {

enum class Entrance : std::uint8_t { ethernet, mbplus, serial, console };

/// The enumerator's name.
std::string_view name_of(Entrance side);

/// Where requests come from.
struct Origin {
  Entrance side = Entrance::console;
  Endpoint client, server;  ///< on Ethernet
  std::uint8_t number = 0;  ///< the MB+ node, if known, or the serial port

  std::string to_string() const;
  bool operator==(const Origin&) const = default;
};

/// Who sends a request from the console.
struct ConsoleUser {
  std::string name;
  IpAddress address;
};

/// What a TCP client asks for.
struct ByUnit {
  modbus::UnitId unit = 0;
};

/// What a serial master asks for.
struct BySlaveAddress {
  modbus::UnitId address = 0;
};

/// How a request names its destination. The console gives a route or a device outright, and a script a route.
using Address = std::variant<ByUnit, BySlaveAddress, InboundPath, Route, DeviceTarget>;

/// What the bridge answers by itself.
enum class Service { local_unit, dynamic_setup };

/// Where a request ends up. `std::monostate` is nowhere.
using Target = std::variant<std::monostate, bus::Path, DeviceTarget, SerialTarget, Service>;

std::string to_string(const Target& target);

}  // namespace mbp::routing
