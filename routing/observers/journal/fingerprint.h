#pragma once

#include <type_traits>

#include "routing/rules/origin.h"

namespace mbp::routing {

/// A 64-bit key for a few values, made without an allocation. It is FNV-1a.
class Fingerprint {
 public:
  template <class... Parts>
  static std::uint64_t of(const Parts&... parts) {
    Fingerprint print;
    (print.add(parts), ...);
    return print.value_;
  }

 private:
  template <class Number>
  requires std::is_integral_v<Number> || std::is_enum_v<Number>
  void add(Number number) { value_ = (value_ ^ static_cast<std::uint64_t>(number)) * 0x100000001B3; }
  void add(const std::string& text) {
    add(text.size());
    for (const char letter : text) add(letter);
  }
  void add(const IpAddress& address) {
    for (const std::uint8_t byte : address.bytes()) add(byte);
  }
  /// Without its port, so a client that connects again is the same.
  void add(const Origin& origin) {
    add(origin.side);
    add(origin.client.address);
    add(origin.number);
  }
  void add(const Target& target) {
    add(target.index());
    if (const auto* path = std::get_if<bus::Path>(&target)) {
      for (std::size_t i = 0; i < 5; ++i) add((*path)[i]);
    } else if (const auto* device = std::get_if<DeviceTarget>(&target)) {
      device->name.empty() ? add(device->address) : add(device->name);
      add(device->port);
      add(device->unit);
    } else if (const auto* serial = std::get_if<SerialTarget>(&target)) {
      add(serial->port);
      add(serial->slave);
    } else if (const auto* service = std::get_if<Service>(&target)) {
      add(*service);
    }
  }

  std::uint64_t value_ = 0xCBF29CE484222325;
};

}  // namespace mbp::routing
