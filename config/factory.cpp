#include "config/factory.h"

#include <algorithm>

#include "base/text.h"
#include "config/keys/keys.h"

namespace mbp::config {
namespace {

using routing::ByteRange;
using routing::Expression;

/// The local network, two behind the Bridge Plus nodes 2 and 3, and one that is a further step away.
std::vector<routing::EthernetRecord> compact_ethernet_records() {
  const auto record = [](ByteRange units, std::string_view to) {
    return routing::EthernetRecord{.units = units, .to = routing::RoutePattern::parse(to).value()};
  };
  return {record({1, 64}, "DI.0.0.0.0"), record({65, 128}, "2.DI-64.0.0.0"), record({129, 192}, "3.DI-128.0.0.0"),
          record({193, 249}, "3.2.DI-192.0.0")};
}

std::vector<routing::EthernetRecord> explicit_ethernet_records() {
  std::vector<routing::EthernetRecord> records;
  for (const routing::EthernetRecord& compact : compact_ethernet_records()) {
    for (std::uint8_t unit = compact.units.first; unit <= compact.units.last; ++unit) {
      routing::EthernetRecord& record = records.emplace_back(compact);
      record.units = {unit, unit};
      for (Expression& field : std::get<routing::RoutePattern>(record.to).fields) {
        field = Expression(field.evaluate(routing::Point{unit}));
      }
    }
  }
  return records;
}

routing::MbplusRecord record_to_host(const FactoryOptions::Network& subnet, ByteRange hosts, std::string_view host) {
  const auto address =
      routing::AddressPattern::parse(fmt::format("{}.{}.{}.{}", subnet[0], subnet[1], subnet[2], host));
  return {.filter = {.fields = {ByteRange{}, {1, bus::paths_per_kind}, hosts}},
          .to = routing::ToDevice{address.value(), Expression::parse("MB4", routing::Side::mbplus, {}).value()}};
}

}  // namespace

Expected<FactoryOptions::Network> parse_factory_subnet(std::string_view text) {
  std::string_view bare = trim(text);
  if (bare.ends_with("/24")) bare.remove_suffix(3);
  const auto address = Ipv4::parse(std::ranges::count(bare, '.') == 2 ? fmt::format("{}.0", bare) : std::string{bare});
  if (!address) return fail("{} is not a subnet; write its first three numbers, as in 192.168.0", quote(text));
  return FactoryOptions::Network{address->bytes[0], address->bytes[1], address->bytes[2]};
}

Config factory_config(const FactoryOptions& options) {
  return with_factory_routes({}, options);
}

Config with_factory_routes(Config config, const FactoryOptions& options) {
  Draft draft{.lookup = config.bridge.mbplus_table.lookup()};
  draft.config = std::move(config);
  if (options.explicit_records) {
    draft.ethernet = explicit_ethernet_records();
    for (unsigned host = 1; host <= 255; ++host) {
      draft.mbplus.push_back(record_to_host(options.subnet, {low_byte(host), low_byte(host)}, std::to_string(host)));
    }
  } else {
    draft.ethernet = compact_ethernet_records();
    draft.mbplus = {record_to_host(options.subnet, ByteRange{}, "MB3")};
  }
  if (link::receives_only_three_bytes(draft.config.bridge.mbplus.links())) draft.mbplus.clear();
  return std::move(draft).finish();
}

Config with_factory_settings(const Config& current, const FactoryOptions& options) {
  Config fresh;
  fresh.web = current.web;
  fresh.redundancy = current.redundancy;
  fresh.journal = current.journal;
  fresh.bridge.listen = current.bridge.listen;
  fresh.bridge.allow = current.bridge.allow;
  fresh.bridge.mbplus = current.bridge.mbplus;
  fresh.bridge.program_idle = current.bridge.program_idle;
  return with_factory_routes(std::move(fresh), options);
}

}  // namespace mbp::config
