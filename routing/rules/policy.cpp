#include "routing/rules/policy.h"

#include <algorithm>

#include "base/text.h"

namespace mbp::routing {

void Handling::combine(const Handling& other) {
  timeout = std::min(timeout, other.timeout);
  share_reads = share_reads && other.share_reads;
  cache = std::max(cache, other.cache);
  priority = std::min(priority, other.priority);
  merge_reads = merge_reads && other.merge_reads;
  merge_gap = std::min(merge_gap, other.merge_gap);
  prefetch = prefetch || other.prefetch;
}

std::optional<modbus::Failure> Policy::refusal(const modbus::Pdu& request, const std::string& role) const {
  using modbus::Cause;
  if (roles && (role.empty() || std::ranges::find(*roles, role) == roles->end())) {
    return {{Cause::role_forbidden, role.empty() ? "the client has no role" : "its role is " + quote(role)}};
  }
  if (functions && !(*functions)[request.function()]) {
    return {{Cause::function_forbidden, fmt::format("function {}", request.function())}};
  }
  if (registers && !functions && !has_known_addresses(request.function())) {
    return {{Cause::function_forbidden,
             fmt::format(R"(the record has "registers", and the addresses of function {} are not known)",
                         request.function())}};
  }
  if (read_only && !modbus::is_harmless(request)) {
    return {{Cause::read_only, fmt::format("function {} may change something", request.function())}};
  }
  return std::nullopt;
}

}  // namespace mbp::routing
