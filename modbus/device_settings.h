#pragma once

#include <optional>
#include <string>

#include "base/time.h"
#include "io/tls.h"
#include "modbus/replies.h"

namespace mbp::modbus {

enum class Framing { tcp, rtu };

/// How to treat one Ethernet device.
struct DeviceSettings {
  std::string host;  ///< an address in normal form, or a lower-case name
  std::uint16_t port = 502;
  std::size_t connections = 1;    ///< 1 to 64
  std::size_t max_in_flight = 1;  ///< on each connection: 1 to 64, and 1 with RTU framing
  Framing framing = Framing::tcp;
  Milliseconds connect_delay{0};
  Milliseconds request_gap{0};
  std::optional<io::TlsSettings> tls;
  Replies replies = Replies::strict;

  /// Whether a connection that was made with `other` can stay.
  bool speaks_like(const DeviceSettings& other) const {
    return framing == other.framing && replies == other.replies && tls.has_value() == other.tls.has_value();
  }
  bool operator==(const DeviceSettings&) const = default;
};

}  // namespace mbp::modbus
