#include <set>

#include "base/text.h"
#include "config/keys/keys.h"
#include "config/keys/values.h"
#include "routing/rules/notation.h"

namespace mbp::config {
namespace {

using routing::Side;

constexpr std::size_t max_roles = 64;

void describe_functions(Form& form, std::optional<modbus::FunctionSet>& functions) {
  form.optional(functions, [&](modbus::FunctionSet& set) {
    std::vector<std::uint8_t> codes;
    for (unsigned code = 0; code < set.size(); ++code) {
      if (set[code]) codes.push_back(code);
    }
    const bool read = form.list(codes, set.size(), [](Form& item, std::uint8_t& code) { item.number(code, {1, 255}); });
    for (const std::uint8_t code : codes) set.set(code);
    return read;
  });
}

void describe_roles(Form& form, std::optional<std::vector<std::string>>& roles) {
  form.key({"roles", "Roles", "The roles, from TLS client certificates, that may use it. Absent: any client.",
            Key::Use::optional, "operator"});
  form.optional(roles, [&](std::vector<std::string>& names) {
    return form.list(names, max_roles, [](Form& item, std::string& role) {
      if (describe_name(item, role) && role.empty()) item.error("a role cannot be empty");
    });
  });
}

void describe_record_name(Form& form, routing::Policy& policy) {
  describe_name(form.key({"name", "Name", "A label for logs and the console."}), policy.name);
}

void describe_policy(Form& form, routing::Policy& policy, Side side) {
  form.key({"read_only", "Read-only", "Refuse every request that is not known to be harmless."}).flag(policy.read_only);
  describe_functions(form.key({"functions", "Functions", "The function codes that may pass. Absent: all."}),
                     policy.functions);
  describe_functions(form.key({"program_functions", "Programming functions",
                               "The function codes that open a programming session. Absent: the usual ones."}),
                     policy.program_functions);
  if (side == Side::ethernet) {
    describe_roles(form, policy.roles);
  } else {
    form.refuse("roles", "a request from MB+ has no certificate; roles belong on an Ethernet record");
  }
  describe_handling(form, policy.handling);
}

/// For a record that is the only one on its requests' way. Behind SELF, the other record may have the cache.
void require_cache_for_prefetch(Form& form, const routing::Handling& handling) {
  if (handling.prefetch && handling.cache == 0ms) {
    form.error_at("prefetch", R"(what is read ahead goes into the cache; set "cache_ms" too, or remove this key)");
  }
}

void describe_source(Form& form, routing::SourceFilter& source) {
  form.key({"source", "Source", "The clients' addresses: four numbers, ranges or stars; or a subnet of either family.",
            Key::Use::written, "10.1.*.5-10"})
      .parsed(source);
}

Expected<routing::ByteRange> parse_units(std::string_view text) {
  if (routing::plain_notation(text) == "*") return routing::ordinary_units;
  return routing::ByteRange::parse(text, "a unit from 0 to 255");
}

void describe_ethernet_record(Form& form, routing::EthernetRecord& record) {
  describe_record_name(form, record.policy);
  form.key({"units", "Units", "The units that it matches: a number or a range from 0 to 255, or * for 1 to 249.",
            Key::Use::required, "65-128"})
      .parsed(record.units, record.units_text(), parse_units, Form::Text::or_number);
  describe_source(form, record.source);
  describe_name(form.key({"listener", "Listener", "The name of the listener that it matches. Absent: any."}),
                record.listener);
  describe_destination(form, record.to, Side::ethernet);
  describe_policy(form, record.policy, Side::ethernet);
  describe_backup(form, record.backup, Side::ethernet);
  describe_registers(form, record.policy.registers);
  const auto* path = std::get_if<routing::RoutePattern>(&record.to);
  if (path == nullptr || path->via != routing::Route::Via::self)
    require_cache_for_prefetch(form, record.policy.handling);
}

void describe_lookup_entry(Form& form, routing::LookupEntry& entry, std::set<std::uint8_t>& taken) {
  form.key({"index", "Index", "The number by which records find it.", Key::Use::required});
  if (form.number(entry.index, byte_values) && !taken.insert(entry.index).second) {
    form.error(fmt::format("an earlier entry has index {} too; keep one", entry.index));
  }
  form.key({"host", "Host", "An address or a host name.", Key::Use::required, "main-conveyor"});
  describe_host(form, entry.host);
  form.key({"port", "Port", "Its TCP port. Absent: the target port."}).number(entry.port, tcp_ports);
  form.key({"unit", "Unit", "The unit that requests to it carry.", Key::Use::written}).number(entry.unit, byte_values);
}

}  // namespace

void describe_handling(Form& form, routing::Handling& handling) {
  form.key({"timeout_ms", "Timeout", "How long a request may take, from its arrival."})
      .number(handling.timeout, {50, 300'000});
  form.key({"share_reads", "Share reads", "Send identical waiting reads once, and give each client the reply."})
      .flag(handling.share_reads);
  form.key({"cache_ms", "Cache", "Answer a read from a reply up to this old. 0: never."})
      .number(handling.cache, {0, 3'600'000});
  form.key({"priority", "Priority", "Among waiting requests, 1 is served first and 4 last."})
      .number(handling.priority, {routing::Handling::highest_priority, routing::Handling::lowest_priority});
  form.key({"merge_reads", "Merge reads",
            "Send waiting reads that touch or overlap as one, and answer from any cached reply that covers a read."})
      .flag(handling.merge_reads);
  form.key({"merge_gap", "Merge gap", "How many addresses that nobody asked for a merged read may span."})
      .number(handling.merge_gap, {0, 2000});
  form.key({"prefetch", "Prefetch", "Read the blocks that clients keep polling ahead of time. Needs the cache."})
      .flag(handling.prefetch);
}

void describe_access(Form& form, routing::SourceFilter& source, routing::Policy& policy) {
  describe_record_name(form, policy);
  describe_source(form, source);
  describe_policy(form, policy, Side::ethernet);
  require_cache_for_prefetch(form, policy.handling);
}

void describe_mbplus_record(Form& form, routing::MbplusRecord& record) {
  describe_record_name(form, record.policy);
  form.key({"filter", "Filter", "The paths that it matches: five numbers, ranges or stars. The first may be SELF.",
            Key::Use::required, "*.1-8.2.*.*"})
      .parsed(record.filter);
  describe_destination(form, record.to, Side::mbplus);
  describe_policy(form, record.policy, Side::mbplus);
  describe_backup(form, record.backup, Side::mbplus);
  describe_registers(form, record.policy.registers);
  if (!record.filter.self) require_cache_for_prefetch(form, record.policy.handling);
}

void describe_routes(Form& form, Draft& draft) {
  form.key({"ethernet_to_mbplus", "Ethernet to MB+", "Gives each request from an Ethernet client its destination."})
      .objects(draft.ethernet, routing::max_records, describe_ethernet_record, Form::Layout::rows);
  form.key({"mbplus_to_ethernet", "MB+ to Ethernet", "Gives each request from MB+, or to SELF, its device."})
      .objects(draft.mbplus, routing::max_records, describe_mbplus_record, Form::Layout::rows);
  form.key({"dynamic", "Dynamic routing", "Paths that clients set up themselves, through unit 255."})
      .object([&](Form& keys) {
        routing::DynamicSettings& dynamic = draft.config.bridge.dynamic;
        keys.key({"enabled", "Enabled", "Whether clients may do so."}).flag(dynamic.enabled);
        describe_access(keys, dynamic.source, dynamic.policy);
      });
}

void describe_lookup(Form& form, std::vector<routing::LookupEntry>& entries) {
  std::set<std::uint8_t> taken;
  const auto entry_keys = [&](Form& keys, routing::LookupEntry& entry) { describe_lookup_entry(keys, entry, taken); };
  form.key({"lookup", "Lookup table", "Devices by number, for MB+ records that have a lookup index."})
      .objects(entries, byte_values.highest + 1, entry_keys, Form::Layout::rows);
}

}  // namespace mbp::config
