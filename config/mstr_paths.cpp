#include "config/mstr_paths.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "config/checks/search.h"
#include "config/normal_form.h"

namespace mbp::config {
namespace {

constexpr std::size_t path_size = 5;
/// A new path needs three bytes of its own.
constexpr std::size_t most_bridges = 2;
constexpr std::size_t slaves_per_port = 247;

/// A request as a PLC sends it now.
struct OldRequest {
  std::vector<bus::NodeAddress> via;
  routing::Point arrival{};  ///< its path from the old node on
  std::string text;
};

routing::Expression value_in(const routing::Expression& expression, const routing::Point& request) {
  return routing::Expression(low_byte(expression.evaluate(request)));
}

/// `to` with the values that it has for `request`, in the same notation.
routing::DestinationPattern with_values(routing::DestinationPattern to, const routing::Point& request) {
  const auto fix = [&](routing::Expression& expression) { expression = value_in(expression, request); };
  if (auto* route = std::get_if<routing::RoutePattern>(&to)) std::ranges::for_each(route->fields, fix);
  if (auto* lookup = std::get_if<routing::ToLookup>(&to)) fix(lookup->index);
  if (auto* serial = std::get_if<routing::ToSerial>(&to)) {
    fix(serial->port);
    fix(serial->slave);
  }
  if (auto* device = std::get_if<routing::ToDevice>(&to)) {
    fix(device->unit);
    if (auto* address = std::get_if<routing::AddressPattern>(&device->host))
      std::ranges::for_each(address->fields, fix);
  }
  return to;
}

class MstrPlanner {
 public:
  MstrPlanner(const routing::Settings& settings, const MstrQuestion& question)
      : settings_{settings}, question_{question}, old_node_{question.old_node.value_or(settings.mbplus.node)} {
    for (const link::Settings& one : settings.mbplus.links()) {
      if (!ports_.empty() || question.gateway.value_or(one.node) != one.node) continue;
      ports_ = link::inbound_ports(one);
      if (!ports_.empty()) gateway_ = one.node;
    }
    gateway_ = question.gateway.value_or(gateway_);
    if (question.port) ports_ = {*question.port};
  }

  Expected<MstrPlan> plan() {
    if (ports_.empty()) return fail("no link has an inbound line; name the gateway's port with --port");
    if (question_.via.size() > most_bridges) {
      return fail("--via: behind more than {} bridges, a path has no room for node.port.slave", most_bridges);
    }
    const auto added = question_.paths.empty() ? add_whole_table() : add_given_paths();
    if (!added) return unexpected(added.error());
    if (plan_.changes.empty()) return fail("no record of mbplus_to_ethernet takes requests to node {}", old_node_);
    return std::move(plan_);
  }

 private:
  Expected<void> add_given_paths() {
    for (const bus::Path& path : question_.paths) {
      const auto request = trace(path);
      if (!request) return unexpected(request.error());
      const routing::Binding binding = bind_mbplus(settings_, request->arrival);
      if (binding.refusal) return fail("{} leads nowhere now: {}", path.to_string(), binding.refusal->to_string());
      if (auto added = add(*request, binding.mbplus_record.value_or(0)); !added) return added;
    }
    return {};
  }

  Expected<OldRequest> trace(const bus::Path& path) const {
    const std::size_t hops =
        question_.via.empty() ? std::ranges::find(path.bytes, old_node_) - path.bytes.begin() : question_.via.size();
    if (hops == path_size || path[hops] != old_node_ ||
        !std::equal(question_.via.begin(), question_.via.end(), path.bytes.begin())) {
      return fail("{} does not lead to node {}; see --old-node and --via", path.to_string(), old_node_);
    }
    if (hops > most_bridges) {
      return fail("{} crosses {} bridges, which leaves no room for node.port.slave", path.to_string(), hops);
    }
    OldRequest request{{path.bytes.begin(), path.bytes.begin() + hops}, {}, path.to_string()};
    std::ranges::copy(std::span{path.bytes}.subspan(hops), request.arrival.begin());
    request.arrival.back() = path_size;
    return request;
  }

  Expected<void> add_whole_table() {
    // Each bridge on the way takes one byte, and leaves a zero at the end.
    routing::Box possible{routing::ByteRange{old_node_, old_node_}, routing::ByteRange{1, bus::paths_per_kind}};
    for (std::size_t i = path_size - question_.via.size(); i < path_size; ++i) possible[i] = {0, 0};
    possible.back() = {path_size, path_size};
    routing::Settings at_any_node = settings_;
    at_any_node.mbplus = {};
    RecordSearch search{at_any_node};
    for (std::size_t record = 0; record < settings_.mbplus_table.records().size(); ++record) {
      const auto box = intersection(settings_.mbplus_table.records()[record].box(), possible);
      if (auto added = box ? add_box(search, record, *box, 1) : Expected<void>{}; !added) return added;
    }
    return {};
  }

  /// Each value of the bytes from `position` on that the record's destination depends on.
  Expected<void> add_box(RecordSearch& search, std::size_t record, routing::Box box, std::size_t position) {
    const auto found = search.search(record, box).request;
    if (!found) return {};
    if (position == path_size) {
      if (bind_mbplus(settings_, *found).refusal) return {};
      std::vector<std::string> bytes;
      bytes.reserve(path_size);
      for (const bus::NodeAddress bridge : question_.via) bytes.push_back(std::to_string(bridge));
      for (std::size_t i = 0; bytes.size() < path_size; ++i) bytes.push_back(box[i].to_string());
      return add({question_.via, *found, fmt::to_string(fmt::join(bytes, "."))}, record);
    }
    const routing::MbplusRecord& old = settings_.mbplus_table.records()[record];
    if (!routing::depends_on(old.to, position) && !(old.backup && routing::depends_on(old.backup->to, position))) {
      return add_box(search, record, box, position + 1);
    }
    const routing::ByteRange range = box[position];
    for (unsigned value = range.first; value <= range.last; ++value) {
      box[position] = {low_byte(value), low_byte(value)};
      if (auto added = add_box(search, record, box, position + 1); !added) return added;
    }
    return {};
  }

  Expected<void> add(const OldRequest& request, std::size_t old_record) {
    routing::MbplusRecord record = settings_.mbplus_table.records()[old_record];
    record.to = with_values(record.to, request.arrival);
    if (record.backup) record.backup->to = with_values(record.backup->to, request.arrival);
    const auto twin = std::ranges::find_if(plan_.records, [&](const routing::MbplusRecord& other) {
      return other.to == record.to && other.policy == record.policy && other.backup == record.backup;
    });
    const auto index = static_cast<std::size_t>(twin - plan_.records.begin());
    if (index == slaves_per_port * ports_.size()) {
      return fail(
          "the table leads to more than {} devices, which is all that the ports have addresses for; "
          "list the paths that the PLCs really use",
          index);
    }
    const std::uint8_t port = ports_[index / slaves_per_port];
    const auto slave = low_byte(index % slaves_per_port + 1);
    bus::Path path;
    std::ranges::copy(request.via, path.bytes.begin());
    std::ranges::copy(std::array{gateway_, port, slave}, path.bytes.begin() + request.via.size());
    plan_.changes.push_back({request.text, path, routing::to_string(record.to, routing::Side::mbplus)});

    record.filter = {};
    record.filter.fields[1] = {port, port};
    record.filter.fields[2] = {slave, slave};
    if (index == plan_.records.size()) plan_.records.push_back(std::move(record));
    return {};
  }

  const routing::Settings& settings_;
  const MstrQuestion& question_;
  const bus::NodeAddress old_node_;
  bus::NodeAddress gateway_ = old_node_;
  std::vector<std::uint8_t> ports_;
  MstrPlan plan_;
};

}  // namespace

std::string MstrPlan::to_string() const {
  std::string text =
      fmt::format("Change these paths in the PLCs' MSTR blocks:\n  {:24}{:20}{}\n", "old", "new", "reaches");
  for (const Change& change : changes) {
    text +=
        fmt::format("  {:23} {:20}{}\n", change.old_path, change.new_path.to_string(), printable(change.destination));
  }
  text += "\nPut these into routes.mbplus_to_ethernet, in place of its records that do not start with SELF:\n";
  for (const routing::MbplusRecord& record : records) {
    text += fmt::format("  {}{}\n", normal_form(record), &record == &records.back() ? "" : ",");
  }
  return text;
}

Expected<MstrPlan> plan_mstr_paths(const Config& config, const MstrQuestion& question) {
  return MstrPlanner{config.bridge, question}.plan();
}

}  // namespace mbp::config
