#pragma once

#include <string>

#include "base/expected.h"

/// Between the bridge's times, which have an offset, and those that people type and read, which are local.
namespace mbp::ctl {

/// "8h" (also s, m and d) is that long ago. "2026-03-01" and "2026-03-01 02:30" are local. What has an offset stays.
Expected<std::string> time_for_query(const std::string& typed);

/// "2026-03-01 15:05:09" for "2026-03-01T14:05:09.250Z".
std::string local_time_text(const std::string& utc);

}  // namespace mbp::ctl
