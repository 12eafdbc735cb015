#include <fmt/format.h>

#include <algorithm>

#include "config/checks/checks.h"
#include "config/checks/search.h"

namespace mbp::config {
namespace {

using routing::Expression;
using routing::Route;
using routing::Side;

/// The checks of one record, which both tables share.
class RecordCheck {
 public:
  RecordCheck(Side side, RecordSearch& search, std::size_t record, const routing::Box& box, Findings& findings)
      : side_{side}, search_{search}, record_{record}, box_{box}, findings_{findings} {}

  /// Warns if earlier records take all of its requests.
  bool is_hidden() {
    const auto result = search_.search(record_, box_);
    if (result.request || result.gave_up) return false;
    constexpr std::size_t most_named = 5;
    std::vector<std::string> takers;
    for (const std::size_t taker : result.takers) {
      if (takers.size() < most_named) takers.push_back(std::to_string(taker + 1));
    }
    if (result.takers.size() > most_named) takers.emplace_back("and others");
    warn("",
         fmt::format("record {} is hidden: record{} {} take{} all of its requests first; move it up or remove it",
                     record_ + 1, takers.size() > 1 ? "s" : "", fmt::join(takers, ", "), takers.size() > 1 ? "" : "s"));
    return true;
  }

  void check_range(std::string_view key, const Expression& expression, int lowest = 0, int highest = 255) {
    const auto [least, greatest] = value_range(expression, box_);
    if (least >= lowest && greatest <= highest) return;
    const auto request =
        search_.find(record_, expression, [&](int value) { return value < lowest || value > highest; });
    if (!request) return;
    warn(key, expression.is_constant()
                  ? fmt::format("{} is out of the range {} to {}, so every request gets exception 0A", least, lowest,
                                highest)
                  : fmt::format("{} can leave the range {} to {}: it is {} for {}, which gets exception 0A",
                                expression.to_string(side_), lowest, highest, expression.evaluate(*request),
                                search_.text_of(*request)));
  }

  /// Warns if `expression` names something that `obstacle` has an objection to. Where the filter leaves its variable
  /// open, unused values are expected, and only having no good one is worth a warning.
  void check_target(std::string_view key, const Expression& expression,
                    const std::function<std::optional<std::string>(std::uint8_t)>& obstacle) {
    const auto is_byte = [](int value) { return value >= 0 && value <= 255; };
    const auto [least, greatest] = value_range(expression, box_);
    for (int value = std::max(least, 0); greatest - least >= 255 && is_byte(value) && value <= greatest; ++value) {
      if (!obstacle(value)) return;
    }
    const auto request =
        search_.find(record_, expression, [&](int value) { return is_byte(value) && obstacle(value); });
    if (request) warn_of(key, *request, obstacle(expression.evaluate(*request)));
  }

  void warn_of(std::string_view key, const routing::Point& request, const std::optional<std::string>& obstacle) {
    if (obstacle) warn(key, fmt::format("{}, so {} gets exception 0A", *obstacle, search_.text_of(request)));
  }

  void warn(std::string_view key, std::string message) {
    const std::string place = fmt::format("{}{}", is_of_backup_ ? "backup/" : "", key);
    if (is_of_backup_) message = "if the backup is needed: " + message;
    findings_.warn(side_ == Side::ethernet ? ethernet_record_at(record_, place) : mbplus_record_at(record_, place),
                   std::move(message));
  }

  /// The same checks, about the keys of its backup.
  RecordCheck of_backup() const {
    RecordCheck check = *this;
    check.is_of_backup_ = true;
    return check;
  }
  bool is_of_backup() const { return is_of_backup_; }

 private:
  Side side_;
  RecordSearch& search_;
  std::size_t record_;
  const routing::Box& box_;
  Findings& findings_;
  bool is_of_backup_ = false;
};

std::optional<std::string> refusal_text(const routing::Binding& binding) {
  if (!binding.refusal) return std::nullopt;
  const bool detail_says_all = binding.refusal->cause != modbus::Cause::no_lookup_entry;
  return detail_says_all ? binding.refusal->detail : binding.refusal->to_string();
}

void check_path(RecordCheck& check, const routing::Settings& settings, const routing::RoutePattern& to) {
  const bool to_mbplus = to.via == Route::Via::mbplus;
  if (to_mbplus) check.check_range("to", to.fields[0], 1, bus::highest_node);
  check.check_range("to", to.fields[1], 0, to_mbplus ? bus::highest_node : 255);
  for (std::size_t i = 2; i < to.fields.size(); ++i) check.check_range("to", to.fields[i]);

  if (to_mbplus && settings.own_node() && to.fields[0] == Expression{settings.mbplus.node}) {
    check.warn("to", fmt::format("node {} is the bridge itself, so every request gets exception 0A; SELF leads into "
                                 "the other table",
                                 settings.mbplus.node));
  }
}

void check_device(RecordCheck& check, const routing::ToDevice& to) {
  if (const auto* address = std::get_if<routing::AddressPattern>(&to.host)) {
    for (const Expression& field : address->fields) check.check_range("to", field);
  }
  check.check_range("unit", to.unit);
}

void check_lookup(RecordCheck& check, const routing::Settings& settings, const routing::ToLookup& to) {
  check.check_range("lookup", to.index);
  check.check_target("lookup", to.index, [&](std::uint8_t value) -> std::optional<std::string> {
    if (settings.mbplus_table.find_lookup(value) != nullptr) return std::nullopt;
    return fmt::format("the lookup table has no entry {}", value);
  });
}

void check_destination(RecordCheck& check, const routing::Settings& settings, const routing::DestinationPattern& to) {
  const auto* path = std::get_if<routing::RoutePattern>(&to);
  if (path != nullptr) check_path(check, settings, *path);
  if (const auto* device = std::get_if<routing::ToDevice>(&to)) check_device(check, *device);
  if (const auto* lookup = std::get_if<routing::ToLookup>(&to)) check_lookup(check, settings, *lookup);

  const auto serial = routing::serial_slave(to);
  if (!serial) return;
  if (path == nullptr) {
    check.check_range("serial", serial->port);
    check.check_range("unit", serial->slave);
  }
  const modbus::UnitId example = serial->slave.is_constant() ? serial->slave.evaluate(routing::Point{}) : 1;
  check.check_target(path != nullptr ? "to" : "serial", serial->port, [&](std::uint8_t port) {
    return refusal_text(routing::bind_any({}, Route{Route::Via::serial, {{0, port, example}}}, settings));
  });
}

bool leads_to_self(const routing::DestinationPattern& to) {
  const auto* path = std::get_if<routing::RoutePattern>(&to);
  return path != nullptr && path->via == Route::Via::self;
}

/// A route to SELF needs a record in the other table. One with a range of units may leave some of them unused.
void check_route_to_self(RecordCheck& check, const routing::Settings& settings, RecordSearch& search,
                         std::size_t record, std::size_t& trials_left) {
  std::optional<routing::Point> first;
  std::string objection;
  routing::Box slice = settings.ethernet_table.records()[record].box();
  const routing::ByteRange units = slice[0];
  for (unsigned unit = units.first; unit <= units.last; ++unit) {
    if (trials_left == 0) return;
    --trials_left;
    slice[0] = {low_byte(unit), low_byte(unit)};
    const auto request = search.search(record, slice).request;
    if (!request) continue;
    routing::Steps steps;
    const routing::Origin client = client_at(settings, search.source_of(*request), request->back());
    const auto find_way = check.is_of_backup() ? routing::bind_any_backup : routing::bind_any;
    const auto refusal = find_way(client, routing::ByUnit{(*request)[0]}, settings, &steps).refusal;
    if (steps.empty() || !steps[0].next) continue;
    // What stops it beyond the other table is that record's own warning.
    if (!refusal || (steps.size() > 1 && steps[1].next)) return;
    if (!first) std::tie(first, objection) = std::pair{request, "in mbplus_to_ethernet: " + refusal->to_string()};
  }
  if (first) check.warn_of("to", *first, objection);
}

/// `request` is one that reaches the record.
void check_backup_is_used(RecordCheck& check, const routing::Settings& settings, const routing::Origin& origin,
                          const routing::Address& request) {
  const routing::Binding main_way = routing::bind_any(origin, request, settings);
  const routing::Binding backup_way = routing::bind_any_backup(origin, request, settings);
  if (!main_way.refusal && !backup_way.refusal && backup_way.is_on_backup && main_way.target == backup_way.target) {
    check.warn("backup", fmt::format("this is the main destination again, {}", routing::to_string(main_way.target)));
  }
  if (!main_way.ethernet_record) return;
  for (const auto second : {main_way.mbplus_record, backup_way.mbplus_record}) {
    if (!second || !settings.mbplus_table.records()[*second].backup) continue;
    return check.warn("backup", fmt::format("a request has one backup, so that of record {} of mbplus_to_ethernet "
                                            "does not serve those that come this way",
                                            *second + 1));
  }
}

/// A search among a record's IPv6 clients, if no others can reach it.
std::optional<RecordSearch> search_by_ipv6(const routing::Settings& settings, RecordSearch& by_ipv4,
                                           std::size_t record) {
  const routing::SourceFilter& source = settings.ethernet_table.records()[record].source;
  const auto clients = source.ipv6_clients();
  if (!clients || (!source.is_ipv6_only() && (!listens_on_ipv6(settings) || by_ipv4.find(record)))) return std::nullopt;
  return RecordSearch{settings.ethernet_table, *clients};
}

void check_ethernet_destination(RecordCheck& check, const routing::Settings& settings, RecordSearch& search,
                                std::size_t record, const routing::DestinationPattern& to, bool is_only_for_ipv6,
                                std::size_t& trials_left) {
  const auto needs_ipv4 = [](const Expression& field) { return field.variables_needed() > 1; };
  const bool by_source = std::ranges::any_of(routing::expressions_of(to), needs_ipv4);
  if (by_source && is_only_for_ipv6) {
    return check.warn(
        "", "only IPv6 clients reach this record, and they have no IP1 to IP4, so every request gets exception 0A");
  }
  check_destination(check, settings, to);
  if (leads_to_self(to) && (!by_source || settings.mbplus_table.records_for_self() == 0)) {
    check_route_to_self(check, settings, search, record, trials_left);
  }
}

void check_ethernet_table(const routing::Settings& settings, Findings& findings) {
  const auto& records = settings.ethernet_table.records();
  RecordSearch by_ipv4{settings.ethernet_table};
  std::size_t trials_left = 100'000;  // keeps a full table of routes to SELF from stalling a load
  for (std::size_t i = 0; i < records.size(); ++i) {
    auto by_ipv6 = search_by_ipv6(settings, by_ipv4, i);
    RecordSearch& search = by_ipv6 ? *by_ipv6 : by_ipv4;
    const routing::Box box = search.box(i).value_or(routing::Box{});
    RecordCheck check{Side::ethernet, search, i, box, findings};
    if (check.is_hidden()) continue;
    check_ethernet_destination(check, settings, search, i, records[i].to, by_ipv6.has_value(), trials_left);
    const auto& backup = records[i].backup;
    if (!backup) continue;
    RecordCheck of_backup = check.of_backup();
    check_ethernet_destination(of_backup, settings, search, i, backup->to, by_ipv6.has_value(), trials_left);
    if (const auto request = search.find(i)) {
      check_backup_is_used(check, settings, client_at(settings, search.source_of(*request), request->back()),
                           routing::ByUnit{(*request)[0]});
    }
  }
}

void check_mbplus_table(const routing::Settings& settings, Findings& findings) {
  const auto& records = settings.mbplus_table.records();
  RecordSearch search{settings};
  for (std::size_t i = 0; i < records.size(); ++i) {
    const auto box = search.box(i);
    if (!box) {
      const std::string node = settings.own_node() ? std::to_string(settings.mbplus.node) : "from 1 to 64";
      findings.warn(mbplus_record_at(i, "filter"),
                    fmt::format("this never matches: a path from MB+ starts with the bridge's node, {}, and then a "
                                "slave path from 1 to 8",
                                node));
    } else if (RecordCheck check{Side::mbplus, search, i, *box, findings}; !check.is_hidden()) {
      check_destination(check, settings, records[i].to);
      const auto& backup = records[i].backup;
      if (!backup) continue;
      RecordCheck of_backup = check.of_backup();
      check_destination(of_backup, settings, backup->to);
      if (const auto request = search.find(i)) {
        check_backup_is_used(check, settings, {routing::Entrance::mbplus}, inbound_path(*request));
      }
    }
  }
}

void check_port_map(const routing::Settings& settings, std::size_t index, Findings& findings) {
  const routing::PortSettings& port = settings.serial[index];
  const std::string pointer = fmt::format("/serial/{}/map", index);
  if (!port.has_master()) {
    if (!port.map.empty()) findings.warn(pointer, "only an attached master uses the map, and this port has none");
    return;
  }
  const routing::Origin master{.side = routing::Entrance::serial, .number = port.port};
  for (const auto& [address, route] : port.map) {
    // As with records, having no link is a state that a bridge may be left in, and the gateway has its own check.
    const auto obstacle = refusal_text(routing::bind_any(master, routing::BySlaveAddress{address}, settings));
    if (!obstacle) continue;
    findings.warn(fmt::format("{}/{}", pointer, address),
                  fmt::format("{}, so address {} gets exception 0A", *obstacle, address));
  }
}

}  // namespace

void check_records(const routing::Settings& settings, Findings& findings) {
  check_ethernet_table(settings, findings);
  check_mbplus_table(settings, findings);
  for (std::size_t i = 0; i < settings.serial.size(); ++i) check_port_map(settings, i, findings);
}

}  // namespace mbp::config
