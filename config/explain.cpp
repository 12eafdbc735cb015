#include "config/explain.h"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "config/checks/obstacles.h"
#include "config/normal_form.h"
#include "json/json_text.h"
#include "routing/rules/binding.h"

namespace mbp::config {
namespace {

using Fields = json::Json;
using routing::Step;

/// What `bind` says of a query, and what stands in the way before and after it.
struct Verdict {
  routing::Binding binding;
  routing::Steps steps;
  std::optional<routing::Binding> backup;  ///< the way while that serves
  Seconds return_after{};
  modbus::Pdu pdu;
  bool is_about_one_request = false;
  bool source_is_allowed = true;
  std::optional<std::string> arrival_obstacle;

  /// The first record or port, which the answer's top level describes.
  const Step* first_step() const {
    const auto first =
        std::ranges::find_if(steps, [](const Step& step) { return step.kind != Step::Kind::default_unit; });
    return first == steps.end() ? nullptr : &*first;
  }

  bool is_routed() const {
    return !binding.refusal || (!is_about_one_request && first_step() != nullptr && first_step()->next);
  }
};

/// Where the client connects.
Expected<Endpoint> server_of(const routing::Settings& settings, const RouteQuery& query) {
  if (!query.listener) return settings.listen.empty() ? Endpoint{} : settings.listen.front().endpoint;
  if (query.path || query.serial) return fail("listener: this goes with a request from Ethernet");
  const routing::ListenSettings* listener = routing::find_listener(settings, *query.listener);
  if (listener == nullptr) return fail("listener: none in ethernet.listen has the name {}", quote(*query.listener));
  return listener->endpoint;
}

routing::Binding bind_as_far_as_links(const routing::Question& question, const routing::Settings& settings,
                                      routing::Steps* steps) {
  routing::Binding binding = routing::bind(question, settings, steps);
  const auto* path = std::get_if<bus::Path>(&binding.target);
  if (path != nullptr && !binding.refusal) binding.refusal = link_obstacle(settings, *path);
  return binding;
}

Expected<Verdict> judge(const routing::Settings& settings, const RouteQuery& query) {
  const auto pdu = modbus::Pdu::parse(query.pdu.value_or("03"));
  if (!pdu) return fail("pdu: {}", pdu.error());
  if (query.role && (!query.pdu || query.path || query.serial)) {
    return fail("role: this goes with the PDU of a request from Ethernet");
  }
  const auto server = server_of(settings, query);
  if (!server) return unexpected(server.error());
  Verdict verdict{.pdu = *pdu, .is_about_one_request = query.pdu.has_value()};
  routing::Origin origin{routing::Entrance::ethernet, {query.source}, *server};
  routing::Address address = routing::ByUnit{query.unit};
  if (query.path) {
    const auto route = routing::Route::parse(*query.path, settings.mbplus.node);
    if (!route) return fail("path: {}", route.error());
    const bool from_self = route->via == routing::Route::Via::self;
    origin = {routing::Entrance::mbplus};
    address = routing::InboundPath{route->path, from_self};
    if (!from_self) verdict.arrival_obstacle = arrival_obstacle(settings, route->path);
  } else if (query.serial) {
    origin = {.side = routing::Entrance::serial, .number = *query.serial};
    address = routing::BySlaveAddress{query.unit};
    if (query.unit == 0) return fail("unit: 0 is the master's broadcast, which stays on its own line");
  } else if (settings.allow) {
    verdict.source_is_allowed =
        std::ranges::any_of(*settings.allow, [&](Subnet net) { return net.contains(query.source); });
  }

  const std::string role = query.role.value_or("");
  routing::Question question{origin, role, address, *pdu, std::nullopt, query.pdu.has_value()};
  verdict.binding = bind_as_far_as_links(question, settings, &verdict.steps);
  // What the rules refuse on the way to the main destination never gets as far as a backup.
  if (!verdict.binding.has_backup || routing::bind(question, settings).refusal) return verdict;
  question.takes_backup = true;
  verdict.backup = bind_as_far_as_links(question, settings, nullptr);
  for (const Step& step : verdict.steps) {
    if (step.backup != nullptr) verdict.return_after = step.backup->return_time();
  }
  return verdict;
}

// The answer in JSON.

Fields fields_of(const routing::Route& route) {
  constexpr std::array carriers{"mbplus", "serial", "self"};
  return {{"path", route.to_string()}, {"via", carriers[static_cast<std::size_t>(route.via)]}};
}

Fields fields_of(const bus::Path& path) {
  return fields_of(routing::Route{routing::Route::Via::mbplus, path});
}

Fields fields_of(const routing::DeviceTarget& device) {
  return {{"host", device.host()}, {"port", device.port}, {"unit", device.unit}, {"via", "ethernet"}};
}

Fields fields_of(const routing::SerialTarget& serial) {
  const std::string path = fmt::format("0.{}.{}.0.0", serial.port, serial.slave);
  return {{"serial", serial.port}, {"unit", serial.slave}, {"path", path}, {"via", "serial"}};
}

Fields fields_of(routing::Service service) {
  return {{"via", service == routing::Service::local_unit ? "local_unit" : "dynamic"}};
}

Fields fields_of(std::monostate /*nowhere*/) {
  return Fields::object();
}

template <class... Kinds>
Fields fields_of(const std::variant<Kinds...>& place) {
  return std::visit([](const auto& kind) { return fields_of(kind); }, place);
}

Fields access_fields(const routing::Policy& policy) {
  Fields fields{{"read_only", policy.read_only}};
  if (policy.functions) {
    Fields& codes = fields["functions"] = Fields::array();
    for (std::size_t code = 0; code < policy.functions->size(); ++code) {
      if ((*policy.functions)[code]) codes.push_back(code);
    }
  }
  if (policy.roles) fields["roles"] = *policy.roles;
  return fields;
}

std::vector<std::string> register_texts(const routing::RegisterEntries& entries) {
  std::vector<std::string> texts(entries.size());
  std::ranges::transform(entries, texts.begin(), &routing::RegisterEntry::to_string);
  return texts;
}

/// The request as the destination of `binding` gets it. Empty unless that differs from what the client sends.
std::string moved_pdu(const Verdict& verdict, const routing::Binding& binding) {
  if (!binding.shift || binding.refusal) return {};
  return to_hex(binding.shift.applied_to(verdict.pdu).bytes(), " ");
}

Fields handling_fields(const routing::Handling& handling) {
  return Fields::parse(normal_form(handling));
}

std::string_view table_of(const Step& step) {
  if (step.kind == Step::Kind::ethernet_record) return "ethernet_to_mbplus";
  return step.kind == Step::Kind::mbplus_record ? "mbplus_to_ethernet" : "";
}

Fields step_fields(const Step& step) {
  Fields fields = step.next ? fields_of(*step.next) : Fields::object();
  if (const std::string_view table = table_of(step); !table.empty()) {
    fields.update(Fields{{"table", table}, {"record", step.number + 1}});
  }
  if (step.port != nullptr) fields["read_only"] = step.port->read_only;
  if (step.policy == nullptr) return fields;
  if (!step.policy->name.empty()) fields["name"] = step.policy->name;
  fields.update(handling_fields(step.policy->handling));
  fields.update(access_fields(*step.policy));
  if (const auto& registers = step.policy->registers) fields["registers"] = register_texts(*registers);
  return fields;
}

int exception_of(const modbus::Failure& failure) {
  return static_cast<int>(modbus::exception_for(failure.cause));
}

std::string refusal_line(const modbus::Failure& refusal) {
  return fmt::format("exception {:02X}, {}", exception_of(refusal), refusal.to_string());
}

Fields destination_fields(const Verdict& verdict, const routing::Binding& binding) {
  if (binding.refusal) return {{"text", refusal_line(*binding.refusal)}, {"refused", true}};
  Fields fields = fields_of(binding.target);
  fields["text"] = routing::to_string(binding.target);
  if (const std::string pdu = moved_pdu(verdict, binding); !pdu.empty()) fields["pdu"] = pdu;
  return fields;
}

/// What would stop a request that the first step has routed.
std::optional<std::string> note_of(const Verdict& verdict) {
  if (verdict.arrival_obstacle) return *verdict.arrival_obstacle + ", so the request would not arrive";
  const auto& refusal = verdict.binding.refusal;
  if (!refusal || !verdict.is_routed()) return std::nullopt;
  return fmt::format("{}, so the request would get exception {:02X}", refusal->to_string(), exception_of(*refusal));
}

std::string step_title(const routing::Settings& settings, const Step& step) {
  switch (step.kind) {
    case Step::Kind::default_unit:
      return fmt::format("the default unit, {}", step.number);
    case Step::Kind::ethernet_record: {
      const routing::EthernetRecord& record = settings.ethernet_table.records()[step.number];
      return fmt::format("record {} of {}: units {} from {}{} to {}", step.number + 1, table_of(step),
                         record.units_text(), record.source.to_string(),
                         record.listener.empty() ? "" : " on " + quote(record.listener),
                         routing::to_string(record.to, routing::Side::ethernet));
    }
    case Step::Kind::mbplus_record: {
      const routing::MbplusRecord& record = settings.mbplus_table.records()[step.number];
      return fmt::format("record {} of {}: {} to {}", step.number + 1, table_of(step), record.filter.to_string(),
                         routing::to_string(record.to, routing::Side::mbplus));
    }
    case Step::Kind::dynamic:
      return "dynamic routing";
    case Step::Kind::local_unit:
      return "the local unit";
    case Step::Kind::master_port:
      return fmt::format("the addresses of the master on serial port {}", step.number);
    case Step::Kind::slave_port:
      break;
  }
  return fmt::format("serial port {}", step.number);
}

Fields steps_fields(const routing::Settings& settings, const routing::Steps& steps) {
  constexpr std::array kinds{"default_unit", "record", "record", "dynamic", "local_unit", "master_port", "slave_port"};
  Fields list = Fields::array();
  for (const Step& step : steps) {
    Fields fields{{"kind", kinds[static_cast<std::size_t>(step.kind)]}, {"text", step_title(settings, step)}};
    fields.update(step_fields(step));
    list.push_back(std::move(fields));
  }
  return list;
}

Fields answer_fields(const routing::Settings& settings, const Verdict& verdict) {
  const routing::Binding& binding = verdict.binding;
  const Step* first = verdict.first_step();
  Fields answer = first != nullptr && first->next ? Fields::object() : fields_of(binding.target);
  if (first != nullptr) answer.update(step_fields(*first));
  if (binding.refusal && !verdict.is_routed()) {
    answer.update(Fields{{"error", binding.refusal->to_string()}, {"cause", modbus::name_of(binding.refusal->cause)}});
  }
  if (const auto note = note_of(verdict)) answer["note"] = *note;
  if (!verdict.steps.empty() && first != verdict.steps.data()) answer["default_unit"] = verdict.steps[0].number;
  if (!verdict.source_is_allowed) answer["allowed"] = false;

  if (binding.refusal) {
    answer["refusal"] = {{"exception", exception_of(*binding.refusal)},
                         {"cause", modbus::name_of(binding.refusal->cause)},
                         {"message", binding.refusal->to_string()}};
  } else {
    Fields& destination = answer["destination"] = destination_fields(verdict, binding);
    destination.update(handling_fields(binding));
  }
  if (verdict.backup) {
    Fields& backup = answer["backup"] = destination_fields(verdict, *verdict.backup);
    backup["return_after_s"] = verdict.return_after.count();
  }
  answer["steps"] = steps_fields(settings, verdict.steps);
  return answer;
}

// The same for people.

/// Those of `fields` that differ from `usual`, as "cache_ms 200, priority 1".
std::string unusual(const Fields& fields, const Fields& usual) {
  std::vector<std::string> parts;
  for (const auto& member : fields.items()) {
    if (usual.contains(member.key()) && usual[member.key()] == member.value()) continue;
    parts.push_back(member.value() == true ? member.key()
                                           : fmt::format("{} {}", member.key(), json::json_text(member.value())));
  }
  return fmt::format("{}", fmt::join(parts, ", "));
}

std::string headline(const routing::Binding& binding) {
  if (binding.refusal) return refusal_line(*binding.refusal);
  return (std::holds_alternative<bus::Path>(binding.target) ? "path " : "") + routing::to_string(binding.target);
}

std::string answer_text(const routing::Settings& settings, const Verdict& verdict) {
  std::string text;
  const auto say = [&](std::string_view label, const std::string& line) {
    if (!line.empty()) text += fmt::format("{}{}\n", label, printable(line));
  };
  say("", headline(verdict.binding));
  for (const Step& step : verdict.steps) {
    say("  by ", step_title(settings, step));
    if (step.next && &step != &verdict.steps.back()) say("    gives: ", routing::to_string(*step.next));
    if (step.port != nullptr && step.port->read_only) say("    rules: ", "read_only");
    if (step.policy == nullptr) continue;
    say("    name: ", step.policy->name);
    say("    rules: ", unusual(access_fields(*step.policy), access_fields({})));
    if (!step.policy->registers) continue;
    for (const std::string& entry : register_texts(*step.policy->registers)) say("    registers: ", entry);
  }
  if (!verdict.binding.refusal) {
    Fields usual = handling_fields({});
    usual.erase("timeout_ms");
    say("  with ", unusual(handling_fields(verdict.binding), usual));
  }
  say("  sent as ", moved_pdu(verdict, verdict.binding));
  if (verdict.backup) {
    say("  backup: ", headline(*verdict.backup));
    say("    sent as ", moved_pdu(verdict, *verdict.backup));
  }
  if (verdict.arrival_obstacle) say("  note: ", note_of(verdict).value_or(""));
  if (!verdict.source_is_allowed) say("  note: ", "ethernet.allow does not let this client connect");
  return text;
}

}  // namespace

Expected<Explanation> explain(const Config& config, const RouteQuery& query) {
  return judge(config.bridge, query).map([&](const Verdict& verdict) {
    return Explanation{verdict.is_routed(), json::json_text(answer_fields(config.bridge, verdict)),
                       answer_text(config.bridge, verdict)};
  });
}

}  // namespace mbp::config
