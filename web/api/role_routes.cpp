#include <nlohmann/json.hpp>

#include "base/version.h"
#include "web/api/call.h"
#include "web/views/pair.h"

namespace mbp::web {
namespace {

/// A peer asks this twice a second, so its fields stay as they are from version to version.
Response show_role(const Call& call) {
  const PairReport pair = call.services.backend.pair();
  Json reply = view_pair(pair, call.services.clock.now());
  reply["bridge"] = {{"name", call.config().name},
                     {"version", version()},
                     {"instance", pair.instance},
                     {"config_etag", fmt::format("\"{}\"", call.in_force->etag)}};
  return json_response(reply);
}

Response change_role(const Call& call) {
  using routing::PairRole;
  PairRole role = PairRole::standby;
  call.read_fields([&](json::Object& fields) {
    fields.required("role").read_word(role, {{"active", PairRole::active}, {"standby", PairRole::standby}});
  });
  const std::string author = fmt::format("{} from {}", call.caller.name, call.request.peer.address.to_string());
  const auto changed = call.services.backend.set_role(role, author);
  call.audit("role", fmt::format("{}{}", name_of(role), changed ? "" : "; " + changed.error()), changed.has_value());
  if (!changed) throw Refusal{409, "{}", changed.error()};
  return show_role(call);
}

}  // namespace

std::vector<ApiRoute> role_routes() {
  return {{"GET", "/role", Role::guest, show_role}, {"PUT", "/role", Role::admin, change_role}};
}

}  // namespace mbp::web
