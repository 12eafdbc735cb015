#include "routing/rules/evaluation.h"

namespace mbp::routing {
namespace {

/// Turns a destination's expressions into bytes, and remembers the first that is not one.
class Evaluator {
 public:
  Evaluator(const Variables& variables, const Settings& settings) : variables_{variables}, settings_{settings} {}

  Hop operator()(const RoutePattern& to) {
    Route route{to.via};
    for (std::size_t i = 0; i < to.fields.size(); ++i) route.path.bytes[i] = byte_of(to.fields[i]);
    if (to.via == Route::Via::self) route.path.bytes[0] = settings_.mbplus.node;
    if (to.via == Route::Via::mbplus && !failure) failure = mbplus_refusal(route.path, std::nullopt);
    return route;
  }

  Hop operator()(const ToDevice& to) {
    if (const auto* host = std::get_if<Host>(&to.host)) return device_at(*host, to.port, byte_of(to.unit));
    const auto& fields = std::get<AddressPattern>(to.host).fields;
    const Ipv4 address{{byte_of(fields[0]), byte_of(fields[1]), byte_of(fields[2]), byte_of(fields[3])}};
    return device_at({.address = address}, to.port, byte_of(to.unit));
  }

  Hop operator()(const ToLookup& to) {
    const std::uint8_t index = byte_of(to.index);
    const LookupEntry* entry = settings_.mbplus_table.find_lookup(index);
    if (entry != nullptr) return device_at(entry->host, entry->port, entry->unit);
    if (!failure) failure = {modbus::Cause::no_lookup_entry, fmt::format("index {}", index)};
    return {};
  }

  Hop operator()(const ToSerial& to) { return SerialTarget{byte_of(to.port), byte_of(to.slave)}; }

  std::optional<modbus::Failure> failure;

 private:
  DeviceTarget device_at(const Host& host, std::optional<std::uint16_t> port, modbus::UnitId unit) const {
    return {host.address, host.name, port.value_or(settings_.target_port), unit};
  }

  std::uint8_t byte_of(const Expression& expression) {
    const int value = expression.evaluate(variables_.values);
    if (value < 0 || value > 255 || variables_.known < variable_count) check(expression, value);
    return static_cast<std::uint8_t>(value);
  }

  [[gnu::cold]] void check(const Expression& expression, int value) {
    if (failure) return;
    if (expression.variables_needed() > variables_.known) {
      const std::string_view unknown = variables_.side == Side::ethernet
                                           ? "an IPv4 address, and the client uses IPv6"
                                           : "a byte of the path that this link does not pass on";
      failure = {modbus::Cause::unreachable,
                 fmt::format("{} needs {}", expression.to_string(variables_.side), unknown)};
    } else if (value < 0 || value > 255) {
      failure = {modbus::Cause::out_of_range,
                 fmt::format("{} comes to {}, outside 0 to 255", expression.to_string(variables_.side), value)};
    }
  }

  const Variables& variables_;
  const Settings& settings_;
};

}  // namespace

Variables Variables::of(modbus::UnitId unit, IpAddress source) {
  const auto ip = source.ipv4();
  if (!ip) return {Side::ethernet, {unit}, 1};
  return {Side::ethernet, {unit, ip->bytes[0], ip->bytes[1], ip->bytes[2], ip->bytes[3]}};
}

Variables Variables::of(const InboundPath& inbound) {
  return {Side::mbplus, inbound.path.bytes, inbound.known_bytes};
}

Expected<Hop, modbus::Failure> evaluate(const DestinationPattern& to, const Variables& variables,
                                        const Settings& settings) {
  Evaluator evaluator{variables, settings};
  Hop hop = std::visit(evaluator, to);
  if (evaluator.failure) return unexpected(std::move(*evaluator.failure));
  return hop;
}

}  // namespace mbp::routing
