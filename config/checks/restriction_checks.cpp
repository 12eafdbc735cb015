#include <algorithm>
#include <map>

#include "config/checks/checks.h"
#include "config/checks/search.h"
#include "routing/rules/evaluation.h"

// A restriction is only as good as the other ways to the same destination. Each warning here names two real requests
// of one client, of which one is restricted and the other is not.
namespace mbp::config {
namespace {

using routing::Box;
using routing::Point;
using routing::Policy;
using routing::Target;

/// How many requests or pairs of records are tried in one table.
constexpr std::size_t most_trials = 300'000;

/// Function 8 is harmless or not by its sub-function. The unused code 0 stands for those that change something.
constexpr std::size_t changing_diagnostics = 0;

const modbus::FunctionSet& harmless_functions() {
  static const modbus::FunctionSet set = [] {
    modbus::FunctionSet codes;
    for (unsigned code = 1; code < codes.size(); ++code)
      codes[code] = modbus::is_harmless({low_byte(code), 0, 0, 0, 1});
    return codes;
  }();
  return set;
}

/// Entries that only move addresses are a matter of layout, and keep nobody from anything.
bool is_meant_to_limit(const routing::RegisterEntries& entries) {
  return std::ranges::any_of(entries, &routing::RegisterEntry::read_only) ||
         std::ranges::none_of(entries, &routing::RegisterEntry::moves);
}

/// What all the records on a way allow.
struct Rights {
  modbus::FunctionSet functions = ~modbus::FunctionSet{};
  const std::vector<std::string>* roles = nullptr;
  bool has_registers = false;
  bool limits_addresses = false;

  Rights& limit(const Policy& policy) {
    if (policy.functions) {
      modbus::FunctionSet listed = *policy.functions;
      functions &= listed.set(changing_diagnostics, listed[modbus::function::diagnostics]);
    }
    if (policy.read_only) functions &= harmless_functions();
    if (policy.roles) roles = &*policy.roles;
    if (policy.registers) {
      has_registers = true;
      limits_addresses = limits_addresses || is_meant_to_limit(*policy.registers);
      const bool takes_writes = std::ranges::any_of(*policy.registers, &routing::RegisterEntry::takes_writes);
      if (!takes_writes && !policy.functions) functions &= harmless_functions();
    }
    return *this;
  }

  bool is_restricted() const { return roles != nullptr || !functions.all() || limits_addresses; }

  bool admits_all_of(const Rights& other) const {
    const auto has = [&](const std::string& role) { return std::ranges::count(*roles, role) > 0; };
    return roles == nullptr || (other.roles != nullptr && std::ranges::all_of(*other.roles, has));
  }

  /// One way for operators to write and another for all to read is a design, and no way around.
  bool gets_around(const Rights& other) const {
    if ((functions & ~other.functions).any() && admits_all_of(other)) return true;
    const bool writes_anywhere = !has_registers && (functions & ~harmless_functions()).any();
    if (other.limits_addresses && writes_anywhere && admits_all_of(other)) return true;
    const bool does_as_much =
        (other.functions & ~functions).none() || (functions & other.functions & ~harmless_functions()).any();
    return !other.admits_all_of(*this) && admits_all_of(other) && does_as_much;
  }
};

Rights rights_of(const Policy& policy) {
  return Rights{}.limit(policy);
}

template <class Record>
bool any_restricted(const std::vector<Record>& records) {
  return std::ranges::any_of(records, [](const Record& record) { return rights_of(record.policy).is_restricted(); });
}

/// Among records that all allow the same, none gets around another.
template <class Record>
bool differ_in_rights(const std::vector<Record>& records) {
  return std::ranges::any_of(records, [&](const Record& record) {
    const Policy& first = records.front().policy;
    return rights_of(record.policy).functions != rights_of(first).functions || record.policy.roles != first.roles ||
           record.policy.registers.has_value() != first.registers.has_value();
  });
}

const routing::PortSettings* port_of(const routing::Settings& settings, const Target& target) {
  const auto* serial = std::get_if<routing::SerialTarget>(&target);
  return serial != nullptr ? routing::find_port(settings, serial->port) : nullptr;
}

/// What is left of `rights` at `target`: no record gets around a read-only port.
Rights rights_at(const routing::Settings& settings, const Target& target, Rights rights) {
  const auto* port = port_of(settings, target);
  return port != nullptr && port->read_only ? rights.limit({.read_only = true}) : rights;
}

std::string destination_name(const Target& target) {
  if (const auto* serial = std::get_if<routing::SerialTarget>(&target)) {
    return fmt::format("slave {} on serial port {}", serial->slave, serial->port);
  }
  if (const auto* device = std::get_if<routing::DeviceTarget>(&target)) {
    return fmt::format("unit {} of {}", device->unit, join_host_and_port(device->host(), device->port));
  }
  return routing::to_string(target);
}

void warn_unfinished(Findings& findings, std::string_view pointer) {
  findings.warn(pointer, "the table is too large to be searched to its end for ways around its restrictions");
}

using ListenerNumber = routing::EthernetTable::ListenerNumber;

/// An Ethernet request followed to its end.
struct Way {
  modbus::UnitId unit = 0;
  ListenerNumber listener = 0;
  std::size_t record = 0;
  Rights rights;
  std::string destination;
  bool has_backup = false;
};

std::optional<Way> follow(const routing::Settings& settings, modbus::UnitId unit, IpAddress source,
                          ListenerNumber listener, bool takes_backup) {
  if (!settings.ethernet_table.find(unit, source, listener)) return std::nullopt;  // and spare the wording of a refusal
  routing::Steps steps;
  const auto find_way = takes_backup ? routing::bind_any_backup : routing::bind_any;
  const routing::Binding binding =
      find_way(client_at(settings, source, listener), routing::ByUnit{unit}, settings, &steps);
  if (binding.refusal || !binding.ethernet_record) return std::nullopt;
  Rights rights;
  for (const routing::Step& step : steps) {
    if (step.policy != nullptr) rights.limit(*step.policy);
  }
  return Way{unit,
             listener,
             *binding.ethernet_record,
             rights_at(settings, binding.target, rights),
             destination_name(binding.target),
             binding.has_backup};
}

/// Where a path is built from the client's address, each client has destinations of its own.
void add_sources_by_byte(const routing::EthernetRecord& record, const Point& request, std::set<IpAddress>& sources) {
  constexpr std::size_t most_sources = 512;
  for (std::size_t variable = 1; variable < routing::variable_count; ++variable) {
    if (!routing::depends_on(record.to, variable)) continue;
    const routing::ByteRange range = record.box()[variable];
    Point other = request;
    for (unsigned value = range.first; value <= range.last && sources.size() < most_sources; ++value) {
      other[variable] = low_byte(value);
      sources.insert(source_of(other));
    }
  }
}

/// A client of each record, and of each two whose sources overlap among the first few.
std::set<IpAddress> sample_sources(const routing::Settings& settings, RecordSearch& search) {
  const routing::EthernetTable& table = settings.ethernet_table;
  constexpr std::size_t most_paired = 64;
  std::set<IpAddress> sources;
  std::vector<Box> paired;
  for (std::size_t i = 0; i < table.records().size(); ++i) {
    if (const auto request = search.find(i)) {
      sources.insert(source_of(*request));
      add_sources_by_byte(table.records()[i], *request, sources);
    }
    if (const auto clients = table.records()[i].source.ipv6_clients(); clients && listens_on_ipv6(settings)) {
      sources.insert(clients->address);
    }
    Box box = table.records()[i].box();
    box[0] = {};
    if (paired.size() == most_paired || std::ranges::count(paired, box) > 0) continue;
    for (const Box& earlier : paired) {
      if (const auto both = intersection(box, earlier)) sources.insert(source_of(lowest_corner(*both)));
    }
    paired.push_back(box);
  }
  return sources;
}

/// A unit on a listener.
using Entry = std::pair<modbus::UnitId, ListenerNumber>;

std::vector<Entry> entries_in_use(const routing::Settings& settings) {
  std::set<ListenerNumber> listeners;
  for (const auto& listener : settings.listen) listeners.insert(settings.ethernet_table.number_of(listener.name));
  std::vector<Entry> entries;
  for (unsigned unit = 0; unit <= 255; ++unit) {
    if (settings.ethernet_table.records_for_unit(unit) == 0) continue;
    for (const ListenerNumber listener : listeners) entries.emplace_back(unit, listener);
  }
  return entries;
}

void check_other_units(const routing::Settings& settings, RecordSearch& search, Findings& findings) {
  const auto entries = entries_in_use(settings);
  const auto name_of = [&](const Way& way) {
    return fmt::format("unit {}{}", way.unit, listener_text(settings.ethernet_table, way.listener));
  };
  std::set<std::size_t> warned;
  std::size_t trials = 0;
  for (const IpAddress source : sample_sources(settings, search)) {
    if (trials > most_trials) return warn_unfinished(findings, "/routes/ethernet_to_mbplus");
    trials += entries.size() / 256;  // a miss costs little, but many listeners make many of them
    std::map<std::string, std::vector<Way>> by_destination;
    const auto add = [&](const std::optional<Way>& way) {
      if (!way) return;
      ++trials;
      auto& ways = by_destination[way->destination];
      const auto is_same = [&](const Way& known) {
        return known.record == way->record && known.rights.functions == way->rights.functions;
      };
      if (std::ranges::none_of(ways, is_same)) ways.push_back(*way);
    };
    for (const auto& [unit, listener] : entries) {
      const auto way = follow(settings, unit, source, listener, false);
      add(way);
      if (way && way->has_backup) add(follow(settings, unit, source, listener, true));
    }
    for (const auto& [destination, ways] : by_destination) {
      for (const Way& guarded : ways) {
        if (!guarded.rights.is_restricted()) continue;
        trials += ways.size() / 8;
        const auto around =
            std::ranges::find_if(ways, [&](const Way& way) { return way.rights.gets_around(guarded.rights); });
        if (around == ways.end() || !warned.insert(guarded.record).second) continue;
        findings.warn(
            ethernet_record_at(guarded.record),
            fmt::format("record {} gets around this restriction: {} reaches {} as {} here, and with more rights as {}",
                        around->record + 1, source.to_string(), destination, name_of(guarded), name_of(*around)));
      }
    }
  }
}

/// A client that reaches `record`, and to which dynamic routing is open.
std::optional<IpAddress> client_with_dynamic_routing(const routing::Settings& settings, RecordSearch& search,
                                                     std::size_t record) {
  const routing::SourceFilter& open_to = settings.dynamic.source;
  if (!open_to.is_ipv6_only()) {
    const Box clients = routing::EthernetRecord{.units = {}, .source = open_to}.box();
    if (const auto request = search.search(record, clients).request) return source_of(*request);
  }
  const auto ours = settings.ethernet_table.records()[record].source.ipv6_clients();
  const auto theirs = open_to.ipv6_clients();
  if (!ours || !theirs || !listens_on_ipv6(settings)) return std::nullopt;
  const Subnet both = ours->prefix > theirs->prefix ? *ours : *theirs;
  if (!theirs->contains(both.address) || !RecordSearch{settings.ethernet_table, both}.find(record)) return std::nullopt;
  return both.address;
}

void check_dynamic_routing(const routing::Settings& settings, RecordSearch& search, Findings& findings) {
  if (!settings.dynamic.enabled) return;
  const Rights dynamic = rights_of(settings.dynamic.policy);
  const auto& records = settings.ethernet_table.records();
  for (std::size_t i = 0; i < records.size(); ++i) {
    const auto& backup = records[i].backup;
    const bool leads_to_mbplus =
        routing::mbplus_path(records[i].to) != nullptr || (backup && routing::mbplus_path(backup->to) != nullptr);
    if (!leads_to_mbplus || !dynamic.gets_around(rights_of(records[i].policy))) continue;
    const auto client = client_with_dynamic_routing(settings, search, i);
    if (!client) continue;
    findings.warn(ethernet_record_at(i),
                  fmt::format("dynamic routing gets around this restriction: {} can set up the same path with more "
                              "rights; restrict routes.dynamic too",
                              client->to_string()));
  }
}

/// Narrows `box` to where `expression` is `value`. Of two variables, the first takes the lowest value that fits.
bool solve(const routing::Expression& expression, int value, Box& box) {
  for (std::size_t i = 0; i < routing::variable_count; ++i) {
    const auto [least, greatest] = value_range(expression, box);
    if (value < least || value > greatest) return false;
    if (!expression.uses(i)) continue;
    // The value moves one way with each variable, so halving finds the first place where it is within reach.
    while (box[i].first != box[i].last) {
      Box half = box;
      half[i].last = (box[i].first + box[i].last) / 2;
      const auto [low, high] = value_range(expression, half);
      box[i] = value >= low && value <= high ? half[i] : routing::ByteRange{low_byte(half[i].last + 1U), box[i].last};
    }
  }
  return expression.evaluate(lowest_corner(box)) == value;
}

/// The values that the expressions of `record` must have for it to lead to the same place as `goal`.
std::optional<std::vector<int>> values_for(const routing::MbplusTable& table, const routing::MbplusRecord& record,
                                           const Target& goal) {
  if (const auto* serial = std::get_if<routing::SerialTarget>(&goal)) {
    if (!std::holds_alternative<routing::ToSerial>(record.to)) return std::nullopt;
    return {{serial->port, serial->slave}};
  }
  const auto& device = std::get<routing::DeviceTarget>(goal);
  if (const auto* to = std::get_if<routing::ToDevice>(&record.to)) {
    if (std::holds_alternative<routing::Host>(to->host)) return std::vector<int>{device.unit};
    const ByteView bytes = device.address.bytes();
    return {{bytes[0], bytes[1], bytes[2], bytes[3], device.unit}};
  }
  const auto entry = std::ranges::find_if(table.lookup(), [&](const routing::LookupEntry& one) {
    return one.host == routing::Host{device.address, device.name} && one.unit == device.unit;
  });
  if (entry == table.lookup().end() || !std::holds_alternative<routing::ToLookup>(record.to)) return std::nullopt;
  return std::vector<int>{entry->index};
}

/// A request that `record` takes to `goal`, by naming it as `alias`.
std::optional<Point> request_for(const routing::Settings& settings, RecordSearch& search, std::size_t record,
                                 const Target& goal, const Target& alias) {
  const routing::MbplusTable& table = settings.mbplus_table;
  const auto values = values_for(table, table.records()[record], alias);
  auto box = search.box(record);
  if (!values || !box) return std::nullopt;
  const auto expressions = routing::expressions_of(table.records()[record].to);
  for (std::size_t i = 0; i < expressions.size(); ++i) {
    if (!solve(expressions[i], (*values)[i], *box)) return std::nullopt;
  }
  const auto request = search.search(record, *box).request;
  return request && bind_mbplus(settings, *request).target == goal ? request : std::nullopt;
}

/// The same, where a port's default slave also answers as slave 0.
std::optional<Point> request_for_any_name(const routing::Settings& settings, RecordSearch& search, std::size_t record,
                                          const Target& goal) {
  if (const auto request = request_for(settings, search, record, goal, goal)) return request;
  const auto* port = port_of(settings, goal);
  if (port == nullptr) return std::nullopt;
  return request_for(settings, search, record, goal, routing::SerialTarget{port->port, 0});
}

/// Any node on MB+ can send any path, so all records for MB+ are open to all of them.
void check_other_paths(const routing::Settings& settings, RecordSearch& search, Findings& findings) {
  const routing::MbplusTable& table = settings.mbplus_table;
  struct Sample {
    Point request;
    std::size_t record;
    Target target;
    Rights rights;
  };
  std::vector<Sample> samples;
  std::multimap<std::string, std::size_t> fixed;  // samples, by their records' only destination
  std::vector<std::size_t> open;                  // records with many
  for (std::size_t i = 0; i < table.records().size(); ++i) {
    const routing::MbplusRecord& record = table.records()[i];
    if (record.filter.self) continue;
    const auto expressions = routing::expressions_of(record.to);
    const bool is_fixed = std::ranges::all_of(expressions, &routing::Expression::is_constant);
    if (!is_fixed) open.push_back(i);
    const auto request = search.find(i);
    if (!request) continue;
    const routing::Binding binding = bind_mbplus(settings, *request);
    if (binding.refusal) continue;
    if (is_fixed) fixed.emplace(destination_name(binding.target), i);
    samples.push_back({*request, i, binding.target, rights_at(settings, binding.target, rights_of(record.policy))});
  }

  std::set<std::size_t> warned;
  std::size_t trials = 0;
  for (const Sample& sample : samples) {
    if (trials > most_trials) return warn_unfinished(findings, "/routes/mbplus_to_ethernet");
    const std::string destination = destination_name(sample.target);
    std::vector<std::size_t> others = open;
    for (auto [at, end] = fixed.equal_range(destination); at != end; ++at) others.push_back(at->second);
    trials += others.size();
    for (const std::size_t other : others) {
      const Rights rights = rights_at(settings, sample.target, rights_of(table.records()[other].policy));
      const bool sample_is_guarded = rights.gets_around(sample.rights);
      const std::size_t guarded = sample_is_guarded ? sample.record : other;
      if (!(sample_is_guarded || sample.rights.gets_around(rights)) || warned.contains(guarded)) continue;
      const auto request = request_for_any_name(settings, search, other, sample.target);
      if (!request) continue;
      warned.insert(guarded);
      findings.warn(mbplus_record_at(guarded),
                    fmt::format("record {} gets around this restriction: {} reaches {} with more rights",
                                (sample_is_guarded ? other : sample.record) + 1,
                                search.text_of(sample_is_guarded ? *request : sample.request), destination));
    }
  }
}

/// Where `to` sends a request, in one form whatever its notation.
std::optional<routing::Hop> hop_of(const routing::Settings& settings, const routing::DestinationPattern& to,
                                   const routing::Variables& variables) {
  const auto serial = routing::serial_slave(to);
  const auto hop = routing::evaluate(serial ? routing::DestinationPattern{*serial} : to, variables, settings);
  return hop ? std::optional{*hop} : std::nullopt;
}

/// Whether `earlier` picks some of the requests of `later` out, as the record for an engineering station does.
bool is_exception_to(const Box& earlier, const Box& later) {
  for (std::size_t i = 0; i < earlier.size(); ++i) {
    if (earlier[i] != later[i] && later[i].contains(earlier[i].first) && later[i].contains(earlier[i].last))
      return true;
  }
  return false;
}

/// An earlier record that is no exception, yet takes some of a restricted record's requests to the same place with
/// more rights: units 1-64 ahead of a read-only 60-70. Such a record always covers a corner of the later one.
template <class Table>
void check_overlaps(const routing::Settings& settings, const Table& table, RecordSearch& search, routing::Side side,
                    Findings& findings) {
  const auto& records = table.records();
  const bool ethernet = side == routing::Side::ethernet;
  for (std::size_t i = 0; i < records.size(); ++i) {
    const Rights guarded = rights_of(records[i].policy);
    const auto box = search.box(i);
    if (!box || !guarded.is_restricted()) continue;
    for (unsigned corner = 0; corner < 1U << routing::variable_count; ++corner) {
      Point request = lowest_corner(*box);
      for (std::size_t field = 0; field < routing::variable_count; ++field) {
        if ((corner >> field & 1) != 0) request[field] = (*box)[field].last;
      }
      const std::size_t taker = table.index().first_match(request).value_or(i);
      if (taker >= i || is_exception_to(search.box(taker).value_or(*box), *box) ||
          !rights_of(records[taker].policy).gets_around(guarded)) {
        continue;
      }
      const routing::Variables variables{side, {request[0], request[1], request[2], request[3], request[4]}};
      const auto hop = hop_of(settings, records[i].to, variables);
      if (!hop || hop != hop_of(settings, records[taker].to, variables)) continue;
      if (!search.find(i)) break;  // it is hidden, which has its own warning
      findings.warn(
          ethernet ? ethernet_record_at(i) : mbplus_record_at(i),
          fmt::format("record {} gets around this restriction: it takes {} first, with more rights; move this "
                      "record up, or narrow one of the two",
                      taker + 1, search.text_of(request)));
      break;
    }
  }
}

}  // namespace

void check_restrictions(const routing::Settings& settings, Findings& findings) {
  if (differ_in_rights(settings.mbplus_table.records())) {
    RecordSearch search{settings};
    check_other_paths(settings, search, findings);
    check_overlaps(settings, settings.mbplus_table, search, routing::Side::mbplus, findings);
  }
  RecordSearch search{settings.ethernet_table};
  if (differ_in_rights(settings.ethernet_table.records()) ||
      (settings.mbplus_table.records_for_self() > 0 && any_restricted(settings.mbplus_table.records()))) {
    check_other_units(settings, search, findings);
    check_overlaps(settings, settings.ethernet_table, search, routing::Side::ethernet, findings);
  }
  check_dynamic_routing(settings, search, findings);
}

}  // namespace mbp::config
