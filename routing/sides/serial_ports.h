#pragma once

#include "routing/sides/mbplus_side.h"
#include "routing/sides/script_port.h"
#include "routing/transports/serial_transport.h"

namespace mbp::routing {

/// The serial ports: a master attached brings requests, slaves take them, and a script does both.
class SerialPorts {
 public:
  SerialPorts(Dispatcher& dispatcher, MbplusSide& mbplus);
  ~SerialPorts();

  /// Closes the ports that `kept` does not have with the same line, direction and script.
  void close_all_but(const std::vector<PortSettings>& kept);
  /// Opens the ports that are not open yet, and tells the others their new settings.
  void open(const std::vector<PortSettings>& wanted);

  /// The port must have slaves or a script attached.
  Destination* destination_for(SerialTarget target);
  std::vector<PortReport> report() const;

  template <class Visit>
  void for_each_channel(const Visit& visit) {
    for (auto& [number, port] : ports_) {
      if (Channel* channel = port.channel()) visit(*channel);
    }
  }

 private:
  class Master;

  struct Port {
    PortSettings settings;
    std::unique_ptr<Master> master;
    std::unique_ptr<ChannelOver<SerialTransport>> slaves;
    std::unique_ptr<ScriptPort> script;

    /// Null with a master attached.
    Channel* channel() const;
    const modbus::LineStatus& line_status() const;
  };

  Dispatcher& dispatcher_;
  MbplusSide& mbplus_;
  std::map<std::uint8_t, Port> ports_;
};

}  // namespace mbp::routing
