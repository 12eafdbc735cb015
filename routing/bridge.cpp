#include "routing/bridge.h"

#include "routing/bridge_parts.h"

namespace mbp::routing {

Bridge::Parts::Parts(io::Runtime& runtime, MakeLink make_link)
    : usage{runtime.now()},
      dispatcher{runtime, *this},
      devices{dispatcher},
      mbplus{dispatcher, std::move(make_link)},
      ports{dispatcher, mbplus},
      ethernet{dispatcher, devices},
      console{dispatcher},
      housekeeping{runtime, [this] { forget_unused(); }} {
  dispatcher.add_observer(points);
  dispatcher.add_observer(usage);
  dispatcher.add_observer(journal);
  forget_unused();
}

Expected<Destination*, modbus::Failure> Bridge::Parts::find_destination(Target& target) {
  if (auto* device = std::get_if<DeviceTarget>(&target)) return devices.destination_for(*device);
  if (const auto* path = std::get_if<bus::Path>(&target)) return mbplus.destination_for(*path);
  return ports.destination_for(std::get<SerialTarget>(target));
}

bool Bridge::Parts::is_this_bridge(const Destination& destination) const {
  const auto* device = std::get_if<DeviceTarget>(&destination.target);
  return device != nullptr && devices.is_this_bridge(*device);
}

void Bridge::Parts::forget_unused() {
  const TimePoint cutoff = dispatcher.runtime().now() - forget_after;
  for_each_channel([cutoff](Channel& channel) { channel.forget_destinations(cutoff); });
  devices.forget_unused(cutoff, true);
  housekeeping.fire_after(1min);
}

void Bridge::Parts::set_links_and_ports() {
  const Settings& settings = dispatcher.settings();
  if (dispatcher.is_standby()) {
    ports.close_all_but({});
    return mbplus.configure({.node = settings.mbplus.node});
  }
  // A line may pass between a port and the link, so ports close first and open last.
  ports.close_all_but(settings.serial);
  mbplus.configure(settings.mbplus);
  ports.open(settings.serial);
}

Bridge::Bridge(io::Runtime& runtime, MakeLink make_link)
    : parts_{std::make_unique<Parts>(runtime, std::move(make_link))} {}

Bridge::~Bridge() = default;

Expected<void, ApplyError> Bridge::apply(std::shared_ptr<const Settings> settings) {
  if (parts_->dispatcher.is_draining()) return unexpected(ApplyError{.message = "the bridge is stopping"});
  auto devices = Devices::prepare(*settings);
  if (!devices) return unexpected(devices.error());
  if (auto listening = parts_->ethernet.listen(settings->listen); !listening) return listening;

  // Nothing can fail from here on.
  const Settings& next = *settings;
  parts_->dispatcher.set_settings(std::move(settings));
  parts_->points.set_logging(next.logging);
  parts_->usage.set_records(next, parts_->dispatcher.runtime().now());
  parts_->ethernet.enforce_settings();
  parts_->set_links_and_ports();
  parts_->devices.configure(std::move(*devices));
  return {};
}

void Bridge::restart() {
  parts_->dispatcher.failovers().clear("the routers were restarted");
  parts_->ethernet.close_connections();
  parts_->dispatcher.dynamic_routes() = {};
  parts_->ports.close_all_but({});
  parts_->devices.evict_all({modbus::Cause::stopping, "the routers were restarted"});
  parts_->mbplus.restart();
  parts_->set_links_and_ports();
}

void Bridge::set_role(PairRole role) {
  if (parts_->dispatcher.is_standby() == (role == PairRole::standby)) return;
  if (role == PairRole::active) {
    parts_->dispatcher.resume();
    return parts_->set_links_and_ports();
  }
  // First, so that each client learns whether its request was sent.
  parts_->dispatcher.stand_by();
  parts_->set_links_and_ports();
  restart();
}

void Bridge::drain(std::function<void()> done) {
  parts_->ethernet.stop_listening();
  parts_->dispatcher.drain(std::move(done));
}

void Bridge::transact(const Address& address, const modbus::Pdu& request, Milliseconds timeout, Done done,
                      const ConsoleUser& user) {
  parts_->console.transact(address, request, timeout, std::move(done), user);
}

bool Bridge::clear_link_statistics() {
  return parts_->mbplus.links().clear_statistics();
}

bool Bridge::release_session(std::uint64_t id) {
  return parts_->dispatcher.release_session(id);
}

}  // namespace mbp::routing
