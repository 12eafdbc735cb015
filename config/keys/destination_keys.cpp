#include <algorithm>

#include "base/host_name.h"
#include "base/text.h"
#include "config/keys/keys.h"
#include "config/keys/values.h"

namespace mbp::config {
namespace {

using routing::Expression;
using routing::Side;

/// The destination of a record, key by key.
struct DestinationKeys {
  std::optional<routing::RoutePattern> path;       ///< "to" in an Ethernet record
  std::optional<routing::AddressPattern> address;  ///< "to" in an MB+ record
  std::optional<routing::Host> host;
  std::optional<Expression> lookup, serial, unit;
  std::optional<std::uint16_t> port;

  static DestinationKeys of(const routing::RoutePattern& to) { return {.path = to}; }
  static DestinationKeys of(const routing::ToLookup& to) { return {.lookup = to.index}; }
  static DestinationKeys of(const routing::ToSerial& to) { return {.serial = to.port, .unit = to.slave}; }
  static DestinationKeys of(const routing::ToDevice& to) {
    if (const auto* one = std::get_if<routing::Host>(&to.host)) return {.host = *one, .unit = to.unit, .port = to.port};
    return {.address = std::get<routing::AddressPattern>(to.host), .unit = to.unit, .port = to.port};
  }
};

/// Unless `star` is empty, a star is the first variable, as it is in the CEV's destination index.
void describe_expression(Form& form, std::optional<Expression>& value, Side side,
                         std::optional<std::uint8_t> star = 0) {
  form.optional(value, [&](Expression& expression) {
    const auto parse = [&](std::string_view text) { return Expression::parse(text, side, star); };
    return form.parsed(expression, expression.to_string(side), parse, Form::Text::or_number);
  });
}

void describe_ethernet_keys(Form& form, DestinationKeys& keys) {
  form.key({"to", "To", "The path: five expressions of DI and IP1 to IP4. It starts with a node, with 0 or with SELF.",
            Key::Use::written, "2.DI-64.0.0.0"});
  form.optional(keys.path, [&](routing::RoutePattern& path) { return form.parsed(path); });
  form.refuse("lookup", R"(an Ethernet record names its device under "host")");
}

void describe_mbplus_keys(Form& form, DestinationKeys& keys) {
  form.key({"to", "To", "The device's address: four expressions of MB1 to MB5.", Key::Use::written, "10.1.7.MB4+64"});
  form.optional(keys.address, [&](routing::AddressPattern& address) { return form.parsed(address); });
  form.key({"lookup", "Lookup index", "In place of \"to\": the lookup entry's index.", Key::Use::written, "MB4"});
  describe_expression(form, keys.lookup, Side::mbplus);
}

void describe_shared_keys(Form& form, DestinationKeys& keys, Side side) {
  const bool ethernet = side == Side::ethernet;
  form.key({"host", "Host", "In place of \"to\": a device's address or name.", Key::Use::written, "10.1.7.70"});
  form.optional(keys.host, [&](routing::Host& host) { return describe_host(form, host); });
  form.key({"serial", "Serial port", "In place of \"to\": the serial port's number.", Key::Use::written,
            ethernet ? "1" : "MB4"});
  describe_expression(form, keys.serial, side, std::nullopt);
  form.key({"unit", "Unit",
            ethernet ? "The device's own unit, or the serial slave. Absent: DI, the unit that the client asks for."
                     : "The device's unit (absent: 1), or the serial slave.",
            Key::Use::written, ethernet ? "DI-10" : "MB5"});
  describe_expression(form, keys.unit, side);
  form.key({"port", "Port", "The device's TCP port. Absent: the target port."}).number(keys.port, tcp_ports);
}

bool has_one_destination(Form& form, const DestinationKeys& keys, Side side) {
  const int kinds = int{keys.path || keys.address} + int{keys.host.has_value()} + int{keys.lookup.has_value()} +
                    int{keys.serial.has_value()};
  if (kinds == 1) return true;
  const std::string rule = fmt::format(R"(a record takes exactly one of "to", "host"{} and "serial")",
                                       side == Side::mbplus ? R"(, "lookup")" : "");
  if (kinds == 0) {
    form.error_at("to", R"(the key "to" is missing; )" + rule);
  } else {
    form.error_at(keys.serial ? "serial" : keys.host ? "host" : "lookup", rule);
  }
  return false;
}

void settle_destination(Form& form, const DestinationKeys& keys, Side side, routing::DestinationPattern& to) {
  const Expression unit = keys.unit.value_or(side == Side::ethernet ? Expression::variable(0) : Expression{1});
  if (keys.path) {
    if (keys.unit) form.error_at("unit", R"(a path says it all; "unit" goes with "host" or "serial")");
    if (keys.port) form.error_at("port", R"(a path says it all; "port" goes with "host")");
    to = *keys.path;
  } else if (keys.address) {
    to = routing::ToDevice{*keys.address, unit, keys.port};
  } else if (keys.host) {
    to = routing::ToDevice{*keys.host, unit, keys.port};
  } else if (keys.lookup) {
    if (keys.unit) form.error_at("unit", "the lookup entry gives the unit; remove this key");
    if (keys.port) form.error_at("port", "the lookup entry gives the port; remove this key");
    to = routing::ToLookup{*keys.lookup};
  } else if (keys.serial) {
    if (!keys.unit && side == Side::mbplus) {
      form.error_at("unit", R"(the key "unit" is missing; it names the slave on the serial port)");
    }
    if (keys.port) form.error_at("port", R"(this is a TCP port; the serial port's number stands under "serial")");
    to = routing::ToSerial{*keys.serial, unit};
  }
}

/// "10.1.7.DI" is a valid name, but never meant as one.
Expected<routing::Host> parse_device_host(std::string_view text) {
  const auto fields = split(text, '.');
  const auto is_number = [](std::string_view field) { return parse_decimal(field, 255).has_value(); };
  const auto is_expression = [](std::string_view field) {
    return Expression::parse(field, Side::ethernet, 0) || Expression::parse(field, Side::mbplus, 0);
  };
  if (fields.size() == 4 && is_number(fields[0]) && !std::ranges::all_of(fields, is_number) &&
      std::ranges::all_of(fields, is_expression)) {
    return fail(R"({} is not a host, which takes no expression; only the "to" of an MB+ record builds an address)",
                quote(text));
  }
  return parse_host(text).map(routing::Host::of);
}

}  // namespace

bool describe_host(Form& form, routing::Host& host) {
  return form.parsed(host, host.to_string(), parse_device_host);
}

void describe_destination(Form& form, routing::DestinationPattern& to, Side side) {
  DestinationKeys keys;
  if (!form.is_reading()) keys = std::visit([](const auto& kind) { return DestinationKeys::of(kind); }, to);
  if (side == Side::ethernet) {
    describe_ethernet_keys(form, keys);
  } else {
    describe_mbplus_keys(form, keys);
  }
  describe_shared_keys(form, keys, side);
  if (form.is_reading() && has_one_destination(form, keys, side)) settle_destination(form, keys, side, to);
}

void describe_backup(Form& form, std::optional<routing::Backup>& backup, Side side) {
  form.key({"backup", "Backup", "A second destination, which serves while the main one is out. Absent: none."});
  form.optional(backup, [&](routing::Backup& second) {
    return form.object([&](Form& keys) {
      describe_destination(keys, second.to, side);
      keys.key({"layout", "Layout",
                "Whose addresses it has, where \"registers\" moves them: the client's, as an old PLC does, or the main "
                "destination's. Absent: the client's."});
      keys.optional(second.layout, [&](routing::Backup::Layout& layout) {
        return keys.word(layout, {"client", "main"});
      });
      keys.key({"return_after_s", "Return after",
                "How long the main destination must be sound before traffic returns to it. Absent: 10."})
          .number(second.return_after, {1, 86'400});
    });
  });
}

}  // namespace mbp::config
