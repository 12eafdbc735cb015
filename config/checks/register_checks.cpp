#include <fmt/format.h>

#include <algorithm>

#include "config/checks/checks.h"
#include "config/checks/search.h"

namespace mbp::config {
namespace {

using routing::RegisterEntry;
using RecordPointer = std::string (*)(std::size_t, std::string_view);

bool leads_to_mbplus(const routing::DestinationPattern& to) {
  return routing::mbplus_path(to) != nullptr;
}

template <class Record>
void check_registers_of(const Record& record, const std::string& pointer, Findings& findings) {
  if (!record.policy.registers) return;
  const routing::RegisterEntries& entries = *record.policy.registers;
  if (entries.empty()) {
    findings.warn(pointer + "registers", "the list is empty, so every read and write gets exception 02");
  }
  for (std::size_t i = 0; i < entries.size(); ++i) {
    const auto opens_it = [&](const RegisterEntry& other) {
      return other.takes_writes() && other.table == entries[i].table &&
             other.range_in_device().overlaps(entries[i].range_in_device());
    };
    const auto other = entries[i].read_only ? std::ranges::find_if(entries, opens_it) : entries.end();
    if (other == entries.end()) continue;
    findings.warn(
        fmt::format("{}registers/{}", pointer, i),
        fmt::format("the range {} gets around this restriction: it writes to the same addresses of the device",
                    other->range.to_string()));
  }
  // An old PLC on MB+ behind a new one is the case that the default is made for.
  if (!record.backup || record.backup->layout || std::ranges::none_of(entries, &RegisterEntry::moves)) return;
  if (leads_to_mbplus(record.backup->to) && !leads_to_mbplus(record.to)) return;
  findings.warn(pointer + "backup",
                R"("registers" moves addresses, and the backup gets the client's; say so with "layout": "client", )"
                R"(or write "layout": "main" if it has the main destination's)");
}

template <class Record>
void check_registers_in(const std::vector<Record>& records, RecordPointer pointer_to, Findings& findings) {
  for (std::size_t i = 0; i < records.size(); ++i) {
    if (records[i].policy.registers) check_registers_of(records[i], pointer_to(i, ""), findings);
  }
}

}  // namespace

void check_registers(const routing::Settings& settings, Findings& findings) {
  check_registers_in(settings.ethernet_table.records(), ethernet_record_at, findings);
  check_registers_in(settings.mbplus_table.records(), mbplus_record_at, findings);
}

}  // namespace mbp::config
