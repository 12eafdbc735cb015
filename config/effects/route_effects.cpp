#include <algorithm>
#include <map>
#include <tuple>

#include "base/text.h"
#include "config/checks/obstacles.h"
#include "config/effects/parts.h"
#include "routing/rules/binding.h"

// Each kind of request that came lately is routed by both configurations.
namespace mbp::config {
namespace {

/// One way in which a row's requests may have come in.
struct WayIn {
  routing::Origin origin;
  std::string role;

  bool operator==(const WayIn&) const = default;
};

using WaysByHost = std::map<IpAddress, std::vector<WayIn>>;

WaysByHost ways_of_connections(const Activity& activity) {
  WaysByHost hosts;
  for (const routing::ClientReport& client : activity.clients) {
    const WayIn way{{routing::Entrance::ethernet, {client.peer.address}, client.local}, client.role};
    std::vector<WayIn>& known = hosts[client.peer.address];
    if (std::ranges::count(known, way) == 0) known.push_back(way);
  }
  return hosts;
}

/// Usage does not note the listener. A host that is not connected just now may have come to any.
std::vector<WayIn> ways_in_for(const routing::UsageClient& client, const WaysByHost& connected,
                               const BridgeChange& change) {
  if (client.side != routing::Entrance::ethernet) return {WayIn{{.side = client.side, .number = client.number}}};
  if (!change.after.allows(client.address)) return {};
  std::vector<WayIn> ways;
  if (const auto found = connected.find(client.address); found != connected.end()) {
    ways = found->second;
  } else {
    std::ranges::transform(change.before.listen, std::back_inserter(ways), [&](const auto& listener) {
      return WayIn{{client.side, {client.address}, listener.endpoint}};
    });
  }
  return ways;
}

struct Asked {
  routing::Address address;
  std::string words;
};

/// Empty for the console's own requests.
std::optional<Asked> address_in(const routing::UsageRow& row) {
  if (row.subject.client.side == routing::Entrance::console) return std::nullopt;
  if (row.inbound) return Asked{*row.inbound, "the path " + row.inbound->path.to_string()};
  if (!row.subject.unit) return std::nullopt;
  const modbus::UnitId unit = *row.subject.unit;
  if (row.subject.client.side == routing::Entrance::serial) {
    return Asked{routing::BySlaveAddress{unit}, fmt::format("slave address {}", unit)};
  }
  return Asked{routing::ByUnit{unit}, fmt::format("unit {}", unit)};
}

routing::Binding bind_with_link(const routing::Question& question, const routing::Settings& settings) {
  routing::Binding binding = routing::bind(question, settings);
  const auto* path = std::get_if<bus::Path>(&binding.target);
  if (!binding.refusal && path != nullptr) binding.refusal = link_obstacle(settings, *path);
  return binding;
}

/// The device or terminal server behind a serial port. Empty for any other target.
std::string line_to(const routing::Target& target, const routing::Settings& settings) {
  const auto* slave = std::get_if<routing::SerialTarget>(&target);
  const routing::PortSettings* port = slave != nullptr ? routing::find_port(settings, slave->port) : nullptr;
  return port != nullptr ? std::string{printable(port->line.name())} : "";
}

/// The end of a sentence about the requests. Empty if nothing changes for them.
std::string change_between(const routing::Binding& before, const routing::Binding& after, const BridgeChange& change) {
  if (after.refusal) return "are refused: " + after.refusal->to_string();
  const std::string from = routing::to_string(before.target);
  const std::string to = routing::to_string(after.target);
  if (to != from) return fmt::format("go to {} instead of {}", to, from);
  const std::string old_line = line_to(before.target, change.before);
  const std::string new_line = line_to(after.target, change.after);
  if (new_line != old_line) return fmt::format("go to {} on {} instead of {}", to, new_line, old_line);
  const bool is_shifted = before.shift.first != after.shift.first || before.shift.second != after.shift.second;
  return is_shifted ? "go to other addresses in " + to : "";
}

std::string pointer_to_record(const routing::Binding& binding) {
  if (binding.ethernet_record) return fmt::format("/routes/ethernet_to_mbplus/{}", *binding.ethernet_record);
  if (binding.mbplus_record) return fmt::format("/routes/mbplus_to_ethernet/{}", *binding.mbplus_record);
  return "/routes";
}

/// The requests for one unit or path that change in the same way.
class Diversions {
 public:
  explicit Diversions(const BridgeChange& change) : change_{change} {}

  void examine(const routing::UsageRow& row, const Asked& asked, const WayIn& way) {
    const modbus::Pdu pdu = row.latest.padded();
    const auto* path = std::get_if<bus::Path>(&row.destination);
    routing::Question question{way.origin, way.role, asked.address, pdu,
                               path != nullptr ? std::optional{*path} : std::nullopt};
    const routing::Binding backup = routing::bind_any_backup(way.origin, asked.address, change_.before);
    question.takes_backup =
        backup.is_on_backup && routing::to_string(backup.target) == routing::to_string(row.destination);
    routing::Binding before = bind_with_link(question, change_.before);
    if (before.refusal && way.role.empty()) {
      // Its client may have a role that is not known while it is away. Then only the way can be compared.
      question.checks_access = false;
      before = bind_with_link(question, change_.before);
    }
    if (before.refusal) return;

    const routing::Binding after = bind_with_link(question, change_.after);
    const std::string fate = change_between(before, after, change_);
    if (fate.empty()) return;
    Group& group = groups_[{row.subject.unit, asked.words, fate}];
    group.kind = after.refusal ? Effect::Kind::refused : Effect::Kind::rerouted;
    group.at = pointer_to_record(after);
    group.clients.insert(row.subject.client.to_string());
    group.only_writes = group.only_writes && row.subject.kind == routing::UsageSubject::Kind::write;
  }

  void add_to(Effects& effects) const {
    effects.reserve(effects.size() + groups_.size());
    for (const auto& [key, group] : groups_) {
      const auto& [unit, asked, fate] = key;
      const bool spares_reads = group.only_writes && group.kind == Effect::Kind::refused;
      effects.push_back({group.kind, group.at,
                         fmt::format("{} {} from {} {}", spares_reads ? "writes to" : "requests for", asked,
                                     names_in_words(group.clients), fate)});
    }
  }

 private:
  struct Group {
    Effect::Kind kind = Effect::Kind::rerouted;
    std::string at;
    std::set<std::string> clients;
    bool only_writes = true;
  };

  const BridgeChange& change_;
  /// The unit comes first for the order's sake.
  std::map<std::tuple<std::optional<modbus::UnitId>, std::string, std::string>, Group> groups_;
};

}  // namespace

void add_route_effects(const BridgeChange& change, Effects& effects) {
  const WaysByHost connected = ways_of_connections(change.activity);
  Diversions diversions{change};
  for (const routing::UsageRow& row : change.activity.requests) {
    const auto asked = address_in(row);
    if (!asked) continue;
    std::vector<WayIn> ways = ways_in_for(row.subject.client, connected, change);
    // Of several listeners, those count that lead to where the requests went.
    const auto leads_elsewhere = [&](const WayIn& way) {
      const routing::Target target = routing::bind_any(way.origin, asked->address, change.before).target;
      return routing::to_string(target) != routing::to_string(row.destination);
    };
    if (ways.size() > 1 && !std::ranges::all_of(ways, leads_elsewhere)) std::erase_if(ways, leads_elsewhere);
    for (const WayIn& way : ways) {
      // Those who are shut out have been told of already.
      const bool is_ethernet = way.origin.side == routing::Entrance::ethernet;
      if (is_ethernet && routing::find_listener(change.after, way.origin.server) == nullptr) continue;
      diversions.examine(row, *asked, way);
    }
  }
  diversions.add_to(effects);
}

}  // namespace mbp::config
