#include "web/api/router.h"

#include "base/text.h"
#include "web/assets.h"
#include "web/http/limits.h"

namespace mbp::web {
namespace {

/// What stands for the route's {…}, or "" if it has none. Nothing if `path` is another route's.
std::optional<std::string> match(const ApiRoute& route, std::string_view path) {
  const std::string_view prefix = route.path == "/metrics" || route.path == "/healthz" ? "" : "/api/v1";
  if (!path.starts_with(prefix)) return std::nullopt;
  path.remove_prefix(prefix.size());

  const std::size_t open = route.path.find('{');
  if (open == std::string_view::npos) return path == route.path ? std::optional{std::string{}} : std::nullopt;
  const std::string_view after = route.path.substr(route.path.find('}') + 1);
  if (path.size() <= open + after.size() || !path.starts_with(route.path.substr(0, open)) || !path.ends_with(after)) {
    return std::nullopt;
  }
  const std::string_view parameter = path.substr(open, path.size() - open - after.size());
  return parameter.find('/') == std::string_view::npos ? std::optional{std::string{parameter}} : std::nullopt;
}

Response serve_asset(const Asset& asset, const Request& request) {
  Response response{.headers = {{"ETag", std::string{asset.etag}}, {"Cache-Control", "no-cache"}}};
  if (request.header("if-none-match") == asset.etag) {
    response.status = 304;
  } else {
    response.content_type = asset.content_type;
    response.body = asset.body;
  }
  return response;
}

}  // namespace

std::vector<ApiRoute> all_routes() {
  std::vector<ApiRoute> routes;
  for (const auto& group : {account_routes(), audit_routes(), config_routes(), host_routes(), journal_routes(),
                            role_routes(), send_routes(), status_routes(), traffic_routes(), usage_routes()}) {
    routes.insert(routes.end(), group.begin(), group.end());
  }
  return routes;
}

Router::Router(Services& services) : services_{services}, routes_{all_routes()} {}

Response Router::handle(const Request& request) {
  const auto in_force = services_.backend.config();
  if (!in_force->config->web) throw Refusal{503, "the console is closed"};
  // A load balancer asks under any name, and /healthz has nothing that a rebound page could use.
  if (request.path != "/healthz") check_host(request, *in_force->config->web, services_.backend);

  const std::string_view method = request.method == "HEAD" ? std::string_view{"GET"} : request.method;
  if (const Asset* asset = find_asset(request.path); asset != nullptr && method == "GET") {
    return serve_asset(*asset, request);
  }
  std::string allowed;
  for (const ApiRoute& route : routes_) {
    auto parameter = match(route, request.path);
    if (!parameter) continue;
    if (route.method == method) {
      const Caller caller = identify(request, *in_force->config->web, services_);
      return run(route, {services_, request, in_force, caller, std::move(*parameter)});
    }
    allowed += fmt::format("{}{}", allowed.empty() ? "" : ", ", route.method);
  }
  if (allowed.empty()) throw Refusal{404, "there is no {} {}", method, quote(request.path)};
  Response response = response_for({405, "{} takes {}", quote(request.path), allowed});
  response.headers["Allow"] = allowed;
  return response;
}

Response Router::run(const ApiRoute& route, Call call) {
  if (call.caller.role < route.role) {
    if (call.caller.name.empty())
      throw Refusal{401, "log in first; a login ends after 30 idle minutes, and when the bridge restarts"};
    throw Refusal{403, "only the admin may do this"};
  }
  check_origin(call.request, route.role == Role::none ? Caller{} : call.caller);
  const bool may_upload = route.weight == ApiRoute::Weight::upload && call.caller.role == Role::admin;
  call.body = call.request.read_body(may_upload ? max_body_size : small_message_size);
  // After the body, since a request that was cut short has done nothing and may come again.
  const std::string_view key = call.request.header("idempotency-key");
  if (route.role == Role::admin && route.method != "GET" && !key.empty() && !seen_keys_.add(key)) {
    throw Refusal{409, "this request came twice, as after a broken connection; only the first was taken up"};
  }
  if (route.weight == ApiRoute::Weight::light) return route.handle(call);

  {
    std::unique_lock lock{mutex_};
    heavy_call_ended_.wait(lock, [&] { return heavy_calls_ < max_heavy_calls; });
    ++heavy_calls_;
  }
  const auto leave = [](Router* router) {
    const std::lock_guard lock{router->mutex_};
    --router->heavy_calls_;
    router->heavy_call_ended_.notify_one();
  };
  const std::unique_ptr<Router, decltype(leave)> place{this};
  if (services_.stopping) throw Refusal{503, "the bridge is stopping"};
  call.in_force = services_.backend.config();  // the upload and the wait may have been long
  return route.handle(call);
}

}  // namespace mbp::web
