#pragma once

#include <string_view>
#include <vector>

#include "base/expected.h"
#include "web/host_reports.h"

namespace mbp::daemon {

constexpr std::size_t max_interfaces = 256;

/// Those of the bridge's own network namespace, in the kernel's order. It needs no privilege.
Expected<std::vector<web::InterfaceInfo>> describe_interfaces();

/// Their names and counters alone, from the text of /proc/net/dev.
std::vector<web::InterfaceInfo> parse_interface_counters(std::string_view table);

}  // namespace mbp::daemon
