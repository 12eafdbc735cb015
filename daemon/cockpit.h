#pragma once

#include <filesystem>

#include "web/host_reports.h"

namespace mbp::daemon {

/// Whether Cockpit runs on this host, from files that anyone may read. Its port alone would not tell, since Prometheus
/// uses the same.
web::CockpitInfo find_cockpit(const std::filesystem::path& root = "/");

}  // namespace mbp::daemon
