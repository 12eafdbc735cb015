#pragma once

#include <optional>
#include <span>
#include <type_traits>

#include "json/json_text.h"
#include "json/reader.h"
#include "web/api/guard.h"

namespace mbp::web {

using json::Json;
using json::json_text;

/// A request that has found its route, from a caller who may use it.
struct Call {
  Services& services;
  const Request& request;
  std::shared_ptr<const ConfigInForce> in_force;
  Caller caller;
  std::string parameter;  ///< what stood in the place of the route's {…}
  std::string body;

  const config::Config& config() const { return *in_force->config; }

  // A wrong value in the query is refused.
  std::optional<std::string> query_text(std::string_view name) const;
  std::uint64_t query_number(std::string_view name, std::uint64_t fallback, std::uint64_t lowest,
                             std::uint64_t highest) const;
  bool query_flag(std::string_view name) const;
  std::optional<WallTime> query_time(std::string_view name) const;

  /// Hands the body's fields to `read`, and refuses the call if any was wrong or not asked for. No body is `{}`.
  void read_fields(const std::function<void(json::Object&)>& read) const;

  /// Runs `question` on the data path's thread. It should only copy: formatting is for this thread.
  template <class Question>
  auto ask_bridge(Question question) const {
    std::optional<std::invoke_result_t<Question, routing::Bridge&>> answer;
    tell_bridge([&](routing::Bridge& bridge) { answer = std::invoke(question, bridge); });
    return std::move(answer).value();  // NOLINT(bugprone-unchecked-optional-access): tell_bridge has run it, or thrown
  }
  void tell_bridge(const std::function<void(routing::Bridge&)>& action) const;

  void audit(std::string action, std::string detail = {}, bool ok = true) const;
};

struct ApiRoute {
  enum class Weight {
    light,
    heavy,   ///< its reply may take much memory or time to make, so only a few run at once
    upload,  ///< heavy, and the admin's body may be large
  };

  std::string_view method;
  std::string_view path;  ///< under /api/v1, but for /metrics and /healthz
  Role role;              ///< the least that may call it
  Response (*handle)(const Call&);
  Weight weight = Weight::light;
};

/// Those of all the groups below.
std::vector<ApiRoute> all_routes();
std::vector<ApiRoute> account_routes();
std::vector<ApiRoute> audit_routes();
std::vector<ApiRoute> config_routes();
std::vector<ApiRoute> role_routes();
std::vector<ApiRoute> host_routes();
std::vector<ApiRoute> journal_routes();
std::vector<ApiRoute> send_routes();
std::vector<ApiRoute> status_routes();
std::vector<ApiRoute> traffic_routes();
std::vector<ApiRoute> usage_routes();

Response json_response(const Json& value, int status = 200);
/// For text that is JSON already.
Response raw_json_response(std::string text);
/// An empty object.
Response done_response();
Response download_response(std::string content, std::string content_type, std::string_view file_name);

/// Defined in a file that the build makes of openapi.json.
std::string_view openapi_document();

}  // namespace mbp::web
