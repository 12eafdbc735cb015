#pragma once

#include "ledger.h"
#include "mbplus/link/simulated_link.h"
#include "mbplus/sim/live_plant.h"
#include "support/serial_peer.h"
#include "support/tcp_peers.h"

/// Devices that mostly answer, and otherwise do what devices in plants do.
namespace mbp::chaos {

class UnrulyTcpDevice {
 public:
  UnrulyTcpDevice(World& world, Ledger& ledger, DeviceId id);

  /// For up to 5 s at a time, it takes no connection and answers nothing.
  void lose_power_now_and_then();

 private:
  void serve(const test::TcpTestDevice::Received& request);

  World& world_;
  Ledger& ledger_;
  DeviceId id_;
  test::TcpTestDevice device_;
  modbus::Adu last_reply_;
  bool is_off_ = false;
};

/// A line whose slaves have their ids as addresses.
class UnrulySlaves {
 public:
  static constexpr Duration timeout = 100ms;
  static constexpr Duration late_reply = 100ms;

  UnrulySlaves(World& world, Ledger& ledger, const std::string& device);
  UnrulySlaves(World& world, Ledger& ledger, Endpoint terminal_server);

 private:
  void start();
  void serve(const Bytes& frame);

  World& world_;
  Ledger& ledger_;
  test::SerialPeer line_;
};

/// A line whose slaves are slow and never fail, but for one that is off.
class SoundSlaves {
 public:
  static constexpr Duration reply_time = 40ms;

  SoundSlaves(World& world, Ledger& ledger, const std::string& device, DeviceId off);

 private:
  test::SerialPeer line_;
};

/// A host on MB+ that serves requests, and asks Ethernet devices through the bridge.
class UnrulyNode final : private link::Link::Host {
 public:
  UnrulyNode(World& world, Ledger& ledger, std::shared_ptr<sim::LivePlant> plant, sim::Place place, DeviceId id);
  virtual ~UnrulyNode() = default;

  void ask(const bus::Path& path, DeviceId device);
  bus::StatisticsBlock statistics() const { return link_->status().statistics.value(); }

 private:
  void on_reply(bus::MasterPath master_path, const modbus::Outcome& outcome) override;
  void on_request(const link::SlaveRequest& request) override;
  void on_requester_gone(std::uint32_t requester) override { open_.erase(requester); }
  void on_change() override {}

  World& world_;
  Ledger& ledger_;
  DeviceId id_;
  std::map<std::uint32_t, modbus::Pdu> open_;        ///< the replies that are due, by requester
  std::array<std::optional<std::size_t>, 2> asked_;  ///< by master path
  std::unique_ptr<link::Link> link_;
};

}  // namespace mbp::chaos
