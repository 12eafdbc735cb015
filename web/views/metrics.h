#pragma once

#include "journal/health.h"
#include "mbplus/link/group/member_report.h"
#include "web/backend.h"

namespace mbp::web {

/// A route can compute its device's address, so the configuration alone does not bound how many there are.
constexpr std::size_t max_devices_in_metrics = 64;

struct MetricsInput {
  Duration uptime{};
  routing::Totals totals;
  link::Status link;
  std::vector<link::MemberReport> links;
  std::vector<routing::PointReport> points;
  std::vector<routing::PortReport> ports;
  std::vector<routing::LoadReport> loads;
  std::size_t sessions = 0;
  std::vector<CertificateInfo> certificates;
  std::size_t storage_problems = 0;
  PairReport pair;
  mbp::journal::Health journal;
};

/// Prometheus's text format. Every label's values come from the configuration, a fixed list or a route's result, and
/// never are a client's text. What the link cannot know is left out rather than shown as zero.
std::string to_metrics(const MetricsInput& input);

}  // namespace mbp::web
