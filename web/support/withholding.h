#pragma once

#include <string>
#include <string_view>

#include "json/json_text.h"

/// Takes the plant's values, and what users may have mistyped a secret into, out of reports that leave the site.
namespace mbp::web {

/// A message of the bridge without what it quotes from a wire or a script, and without fingerprints.
std::string without_data(std::string_view message);
/// The same for every string in a report.
void withhold_data(json::Json& report);

/// A line of the program's log. Where it quotes the configuration or an audit entry, only its beginning stays.
std::string log_line_without_data(std::string_view line, std::string_view config_file);

/// An entry of the traffic log: who asked what of whom and how it ended, but no value.
json::Json traffic_entry_without_data(const json::Json& entry);
json::Json port_without_data(const json::Json& port);
json::Json audit_entry_without_data(const json::Json& entry);

}  // namespace mbp::web
