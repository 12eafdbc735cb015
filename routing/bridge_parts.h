#pragma once

#include "routing/bridge.h"
#include "routing/observers/journal/feed.h"
#include "routing/observers/listening_points.h"
#include "routing/observers/live_usage.h"
#include "routing/sides/console_requests.h"
#include "routing/sides/ethernet_server.h"
#include "routing/sides/mbplus_side.h"
#include "routing/sides/serial_ports.h"
#include "routing/transports/devices.h"

namespace mbp::routing {

struct Bridge::Parts final : Dispatcher::Targets {
  /// A destination that nothing asks for drops out of the reports after this long.
  static constexpr Duration forget_after = 15min;

  Parts(io::Runtime& runtime, MakeLink make_link);
  virtual ~Parts() = default;

  Expected<Destination*, modbus::Failure> find_destination(Target& target) override;
  bool is_this_bridge(const Destination& destination) const override;
  modbus::Outcome serve_local_unit(const modbus::Pdu& request) override { return mbplus.serve_local_unit(request); }

  void forget_unused();
  /// Opens what the settings and the role call for, and closes the rest.
  void set_links_and_ports();
  void review_events();

  template <class Visit>
  void for_each_channel(const Visit& visit) {
    visit(mbplus.channel());
    devices.for_each_channel(visit);
    ports.for_each_channel(visit);
  }

  // In this order, so that requesters are destroyed before the channels that hold their requests, and those
  // before the observers.
  ListeningPoints points;
  LiveUsage usage;
  Dispatcher dispatcher;
  JournalFeed journal{dispatcher, points};
  io::Timer event_review{dispatcher.runtime(), [this] { review_events(); }};
  Devices devices;
  MbplusSide mbplus;
  SerialPorts ports;
  EthernetServer ethernet;
  ConsoleRequests console;
  io::Timer housekeeping;
};

}  // namespace mbp::routing
