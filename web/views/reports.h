#pragma once

#include <optional>

#include "json/json_text.h"
#include "mbplus/link/group/member_report.h"
#include "routing/reports.h"
#include "web/clock.h"

/// The data path's reports in the shapes that openapi.json gives them.
namespace mbp::web {

using json::Json;
using json::json_text;

Json view(const routing::Totals& totals);
Json view(const routing::PointReport& point, const Calendar& calendar);
Json view(const routing::ClientReport& client);
Json view(const routing::DestinationReport& destination);
Json view(const routing::FailoverReport& failover);
Json view(const routing::SessionReport& session);
Json view(const routing::DynamicRouteReport& route);
Json view(const routing::PortReport& port);
Json view(const link::Status& status);
Json view(const link::MemberReport& member);
Json view(const routing::LogEntry& entry, const Calendar& calendar);
Json view(const link::Status::Capture& capture, const Calendar& calendar);

// These give null for nothing.
Json view(const std::optional<modbus::Failure>& failure);
Json view(const std::optional<bus::NodeSet>& nodes);
Json view_milliseconds(const std::optional<Duration>& time);

/// "ok", "exception" for the device's own, or "failure" for the bridge's.
std::string_view outcome_name(const modbus::Pdu& reply, bool failed);

}  // namespace mbp::web
