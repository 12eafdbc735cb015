#include <fmt/format.h>

#include "config/keys/keys.h"

namespace mbp::config {
namespace {

constexpr std::int64_t highest_address = 0xFFFF;

/// `earlier` has the good entries before it, and gets this one.
void describe_register_entry(Form& form, routing::RegisterEntry& entry, routing::RegisterEntries& earlier) {
  auto table = static_cast<std::size_t>(entry.table) - 1;
  const std::array tables{name_of(routing::Table::coils), name_of(routing::Table::discrete_inputs),
                          name_of(routing::Table::holding_registers), name_of(routing::Table::input_registers)};
  const bool has_table = form.key({"table", "Table", "The kind of address.", Key::Use::required}).choice(table, tables);
  entry.table = static_cast<routing::Table>(table + 1);
  form.key({"range", "Range", "The addresses that clients use, from 0: register 400001 has address 0.",
            Key::Use::required, "0-99"});
  const bool has_range =
      form.parsed(entry.range, entry.range.to_string(), routing::AddressRange::parse, Form::Text::or_number);
  form.key({"to", "Moved to", "Where the range starts in the device. Absent: at the same address."})
      .number(entry.to, {0, highest_address});
  form.key({"read_only", "Read-only", "Refuse writes to this range."}).flag(entry.read_only);
  if (!has_table || !has_range) return;

  if (const int last = entry.to.value_or(0) + entry.range.last - entry.range.first; last > highest_address) {
    form.error_at("to", fmt::format("the range would end at {}, and the last address is {}", last, highest_address));
  }
  for (const routing::RegisterEntry& other : earlier) {
    if (other.table != entry.table || !other.range.overlaps(entry.range)) continue;
    return form.error_at("range", fmt::format("this overlaps the earlier range {}; an address belongs to one entry",
                                              other.range.to_string()));
  }
  earlier.push_back(entry);
}

}  // namespace

void describe_registers(Form& form, std::optional<routing::RegisterEntries>& registers) {
  form.key({"registers", "Registers",
            "The ranges of addresses that clients may use, and where each is in the device. Absent: all, unmoved."});
  form.optional(registers, [&](routing::RegisterEntries& entries) {
    routing::RegisterEntries earlier;
    const auto keys_of = [&](Form& keys, routing::RegisterEntry& entry) {
      describe_register_entry(keys, entry, earlier);
    };
    return form.objects(entries, routing::max_register_entries, keys_of, Form::Layout::rows);
  });
}

}  // namespace mbp::config
