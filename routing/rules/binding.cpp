#include "routing/rules/binding.h"

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "mbplus/bus/gateway.h"
#include "routing/rules/evaluation.h"

namespace mbp::routing {
namespace {

using modbus::Cause;

std::string inbound_text(const InboundPath& inbound) {
  std::string text = inbound.from_self ? "SELF" : std::to_string(inbound.path[0]);
  for (std::size_t i = 1; i < variable_count; ++i) {
    text += i < inbound.known_bytes ? fmt::format(".{}", inbound.path[i]) : ".?";
  }
  return text;
}

/// The port's map first, then the standard conversion. Empty for a reserved address.
std::optional<Route> route_for(const PortSettings& port, modbus::UnitId address) {
  if (const auto mapped = port.map.find(address); mapped != port.map.end()) return mapped->second;
  const auto path =
      bus::path_for_address(bus::GatewayKind::bm85, {}, address, port.attached == Attached::silent_master);
  if (!path) return std::nullopt;
  return Route{(*path)[0] == 0 ? Route::Via::serial : Route::Via::mbplus, *path};
}

/// Fills in one request's binding. Each `follow` either refuses the request, sets its target, or calls the next.
class Router {
 public:
  Router(const Question& question, const Settings& settings, Binding& binding, Steps* steps)
      : question_{question}, settings_{settings}, binding_{binding}, steps_{steps} {}

  void follow(ByUnit address) {
    modbus::UnitId unit = address.unit;
    if (settings_.dynamic.enabled && DynamicSettings::uses(unit)) return follow_dynamic(unit);
    if (settings_.default_unit && stands_for_default(unit)) {
      unit = *settings_.default_unit;
      note({Step::Kind::default_unit, unit});
    }
    if (settings_.local_unit && unit == settings_.local_unit->unit) return enter_local_unit(*settings_.local_unit);

    const EthernetTable& table = settings_.ethernet_table;
    const auto found = binding_.ethernet_record = table.find(unit, source(), table.number_of(listener()));
    if (!found) return refuse(Cause::no_route, no_record_text(unit));
    const EthernetRecord& record = table.records()[*found];
    follow_record(Step::Kind::ethernet_record, *found, record, Variables::of(unit, source()));
  }

  void follow(const InboundPath& inbound) {
    const auto found = binding_.mbplus_record = settings_.mbplus_table.find(inbound);
    if (!found) return refuse(Cause::no_route, "no record matches " + inbound_text(inbound));
    const MbplusRecord& record = settings_.mbplus_table.records()[*found];
    follow_record(Step::Kind::mbplus_record, *found, record, Variables::of(inbound));
  }

  void follow(BySlaveAddress slave) {
    const PortSettings* port = find_port(settings_, question_.origin.number);
    if (port == nullptr || !port->has_master()) {
      return refuse(Cause::no_route, fmt::format("there is no serial port {} with a master", question_.origin.number));
    }
    const auto route = route_for(*port, slave.address);
    note({.kind = Step::Kind::master_port, .number = port->port, .port = port, .next = route});
    if (!cross(*port)) return;
    if (!route) return refuse(Cause::no_route, fmt::format("address {} is reserved and not mapped", slave.address));
    follow_from(*port, *route);
  }

  void follow_from_script(const Route& route) {
    const PortSettings* port = find_port(settings_, question_.origin.number);
    if (port == nullptr || !port->script) return refuse(Cause::port_down, "the port is being closed");
    if (cross(*port)) follow_from(*port, route);
  }

  void follow_from(const PortSettings& port, const Route& route) {
    follow(route);
    binding_.timeout = std::min(binding_.timeout, port.line.timeout);
    note_timeout(port.line.timeout, modbus::LineSettings::default_timeout);
    binding_.priority = std::min(binding_.priority, port.priority);
  }

  void follow(const Route& route) {
    switch (route.via) {
      case Route::Via::mbplus:
        binding_.target = route.path;
        binding_.refusal = mbplus_refusal(route.path, settings_.own_node());
        return;
      case Route::Via::serial:
        return follow(SerialTarget{route.path[1], route.path[2]});
      case Route::Via::self:
        InboundPath inbound{.path = route.path, .from_self = true};
        inbound.path.bytes[0] = settings_.mbplus.node;
        return follow(inbound);
    }
  }

  void follow(const DeviceTarget& device) { binding_.target.emplace<DeviceTarget>(device); }

  void follow(SerialTarget target) {
    const PortSettings* port = find_port(settings_, target.port);
    if (port == nullptr) return refuse(Cause::no_route, fmt::format("there is no serial port {}", target.port));
    if (port->has_master()) {
      return refuse(Cause::no_route,
                    fmt::format("serial port {} has a master attached, and takes no requests", target.port));
    }
    // A script answers at any address. As one destination, a write to any of them outdates what is cached of all.
    if (port->script) target.slave = 1;
    if (target.slave == 0) target.slave = port->default_slave.value_or(0);
    binding_.target = target;
    note({.kind = Step::Kind::slave_port, .number = port->port, .port = port, .next = target});
    if (!cross(*port) || target.slave != 0) return;
    if (!port->broadcast) {
      return refuse(Cause::unreachable, "slave 0 is a broadcast, and the port does not have \"broadcast\": true");
    }
    if (question_.checks_access && !modbus::write_acknowledgement(question_.pdu)) {
      refuse(Cause::unreachable, "only well-formed writes with function 5, 6, 15 or 16 can be broadcast");
    }
  }

  /// What depends on the whole way.
  void finish() {
    binding_.session_role = modbus::session_role(question_.pdu.bytes(), named_as_programming_);
    if (binding_.session_role != modbus::SessionRole::none) binding_.has_backup = false;
    if (binding_.refusal) binding_.shift = {};
    const auto* slave = std::get_if<SerialTarget>(&binding_.target);
    if (slave == nullptr || question_.pdu.function() != modbus::function::slow_command) return;
    const Milliseconds line_wait = find_port(settings_, slave->port)->line.timeout + Handling{}.timeout;
    binding_.timeout = chosen_timeout_.value_or(std::max(modbus::slow_command_time, line_wait));
  }

 private:
  IpAddress source() const { return question_.origin.client.address; }

  /// Empty also where no record asks for one.
  std::string_view listener() const {
    if (settings_.ethernet_table.listeners().empty()) return {};
    const ListenSettings* found = find_listener(settings_, question_.origin.server);
    return found != nullptr ? found->name : std::string_view{};
  }

  std::string no_record_text(modbus::UnitId unit) const {
    return fmt::format(
        "no record matches unit {} from {}{}{}", unit, source().to_string(),
        listener().empty() ? "" : " on the listener " + quote(listener()),
        stands_for_default(unit) ? "; dynamic routing is off, and ethernet.default_unit is not set" : "");
  }

  void follow_record(Step::Kind kind, std::size_t number, const auto& record, const Variables& variables) {
    const Policy& policy = record.policy;
    const Backup* backup = record.backup && !std::exchange(binding_.has_backup, true) ? &*record.backup : nullptr;
    const Backup* taken = question_.takes_backup ? backup : nullptr;
    if (taken != nullptr) binding_.is_on_backup = true;
    auto hop = evaluate(taken != nullptr ? taken->to : record.to, variables, settings_);
    if (steps_ != nullptr) note({kind, number, &policy, nullptr, hop ? std::optional{*hop} : std::nullopt, backup});
    if (!hop) return refuse(std::move(hop.error()));
    if (!cross(policy)) return;
    if (policy.registers && !cross(*policy.registers, taken == nullptr || taken->layout == Backup::Layout::main))
      return;
    std::visit([this](const auto& next) { this->follow(next); }, *hop);
  }

  void follow_dynamic(modbus::UnitId unit) {
    const DynamicSettings& dynamic = settings_.dynamic;
    if (!dynamic.source.matches(source())) {
      return refuse(Cause::no_route, "dynamic routing is not open to " + source().to_string());
    }
    note({Step::Kind::dynamic, unit, &dynamic.policy});
    if (unit == DynamicSettings::setup_unit) {
      // A set-up is a write only in form, so of all the rules only the roles apply to it.
      if (cross(Policy{.roles = dynamic.policy.roles})) binding_.target = Service::dynamic_setup;
      return;
    }
    if (!cross(dynamic.policy)) return;
    if (question_.dynamic_path) return follow(Route{Route::Via::mbplus, *question_.dynamic_path});
    refuse(Cause::no_route, fmt::format("unit {} belongs to dynamic routing, and the client has set up no path", unit));
  }

  void enter_local_unit(const LocalUnitSettings& local) {
    if (!local.source.matches(source())) {
      return refuse(Cause::no_route, "the local unit is not open to " + source().to_string());
    }
    note({Step::Kind::local_unit, local.unit, &local.policy});
    if (cross(local.policy)) binding_.target = Service::local_unit;
  }

  bool cross(const Policy& policy) {
    if (auto refusal = question_.checks_access ? policy.refusal(question_.pdu, question_.role) : std::nullopt)
      refuse(std::move(*refusal));
    if (std::exchange(has_crossed_record_, true)) {
      binding_.combine(policy.handling);
    } else {
      static_cast<Handling&>(binding_) = policy.handling;
    }
    note_timeout(policy.handling.timeout, Handling{}.timeout);
    if (policy.program_functions) {
      named_as_programming_ =
          named_as_programming_.value_or(false) || (*policy.program_functions)[question_.pdu.function()];
    }
    return !binding_.refusal;
  }

  bool cross(const RegisterEntries& registers, bool moves) {
    if (!question_.checks_access || !has_known_addresses(question_.pdu.function())) return true;
    auto shift = shift_through(registers, question_.pdu, binding_.shift);
    if (!shift) {
      refuse(std::move(shift.error()));
    } else if (moves) {
      binding_.shift = *shift;
    }
    return !binding_.refusal;
  }

  bool cross(const PortSettings& port) {
    if (question_.checks_access && port.read_only && !modbus::is_harmless(question_.pdu)) {
      refuse(Cause::read_only, fmt::format("serial port {} takes no writes", port.port));
    }
    return !binding_.refusal;
  }

  void note_timeout(Milliseconds timeout, Milliseconds by_default) {
    if (timeout != by_default) chosen_timeout_ = std::min(timeout, chosen_timeout_.value_or(timeout));
  }

  void note(Step step) {
    if (steps_ != nullptr) steps_->push_back(std::move(step));
  }

  void refuse(Cause cause, std::string detail) { refuse({cause, std::move(detail)}); }
  void refuse(modbus::Failure failure) { binding_.refusal = std::move(failure); }

  const Question& question_;
  const Settings& settings_;
  Binding& binding_;
  Steps* steps_;
  bool has_crossed_record_ = false;
  std::optional<Milliseconds> chosen_timeout_;  ///< the smallest on the way that is not a default
  std::optional<bool> named_as_programming_;    ///< empty until a record names its own codes
};

Binding bind_way(const Origin& origin, const Address& address, bool takes_backup, const Settings& settings,
                 Steps* steps) {
  static const std::string no_role;
  static const modbus::Pdu read{modbus::function::read_coils, 0, 0, 0, 1};
  return bind({origin, no_role, address, read, std::nullopt, false, takes_backup}, settings, steps);
}

}  // namespace

Binding bind(const Question& question, const Settings& settings, Steps* steps) {
  Binding binding;
  Router router{question, settings, binding, steps};
  if (question.origin.side == Entrance::serial && std::holds_alternative<Route>(question.address)) {
    router.follow_from_script(std::get<Route>(question.address));
  } else {
    std::visit([&](const auto& address) { router.follow(address); }, question.address);
  }
  router.finish();
  return binding;
}

Binding bind_any(const Origin& origin, const Address& address, const Settings& settings, Steps* steps) {
  return bind_way(origin, address, false, settings, steps);
}

Binding bind_any_backup(const Origin& origin, const Address& address, const Settings& settings, Steps* steps) {
  return bind_way(origin, address, true, settings, steps);
}

const PortSettings* find_port(const Settings& settings, std::uint8_t port) {
  const auto found = std::ranges::find(settings.serial, port, &PortSettings::port);
  return found == settings.serial.end() ? nullptr : &*found;
}

const ListenSettings* find_listener(const Settings& settings, Endpoint server) {
  const auto found =
      std::ranges::find_if(settings.listen, [&](const ListenSettings& one) { return one.endpoint.covers(server); });
  return found == settings.listen.end() ? nullptr : &*found;
}

const ListenSettings* find_listener(const Settings& settings, std::string_view name) {
  const auto found = std::ranges::find(settings.listen, name, &ListenSettings::name);
  return found == settings.listen.end() ? nullptr : &*found;
}

}  // namespace mbp::routing
