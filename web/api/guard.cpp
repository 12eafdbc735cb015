#include "web/api/guard.h"

#include <algorithm>

#include "base/text.h"

namespace mbp::web {
namespace {

using GuestAccess = config::WebSettings::Guest;

/// Browsers keep cookies by host alone, so two bridges on one host need different names.
std::string cookie_name(const Request& request) {
  return fmt::format("{}mbpbridge_{}", request.secure ? "__Host-" : "", request.local.port);
}

std::string_view cookie_token(const Request& request) {
  const std::string prefix = cookie_name(request) + "=";
  for (const std::string_view cookie : split(request.header("cookie"), ';')) {
    if (trim(cookie).starts_with(prefix)) return trim(cookie).substr(prefix.size());
  }
  return {};
}

std::optional<Logins::Login> login_with_current_password(std::string_view token, Services& services) {
  auto login = services.logins.find(token);
  const auto outdated = [&] { return login && login->password_hash != services.users.hash_of(login->user); };
  if (!outdated()) return login;
  // Another request of this very login may be halfway through changing the password.
  const std::lock_guard settled{services.password_change};
  login = services.logins.find(token);
  return outdated() ? std::nullopt : login;
}

std::optional<Caller> caller_of_login(std::string_view token, GuestAccess guest, Services& services) {
  const auto login = login_with_current_password(token, services);
  if (!login) return std::nullopt;
  if (login->user == Role::guest && guest == GuestAccess::off) return std::nullopt;
  return Caller{login->user, std::string{name_of(login->user)}, std::string{token}};
}

}  // namespace

std::string host_name_in(const Request& request) {
  const std::string_view header = request.header("host");
  std::string name = to_lower(header.ends_with(']') ? header : header.substr(0, header.rfind(':')));
  if (name.ends_with('.')) name.pop_back();
  return name;
}

void check_host(const Request& request, const config::WebSettings& settings, Backend& backend) {
  const std::string name = host_name_in(request);
  if (request.header("host").empty() || name == "localhost" || IpAddress::parse(name)) return;
  if (std::ranges::any_of(settings.hosts, [&](const std::string& host) { return to_lower(host) == name; })) return;
  const std::string own = to_lower(backend.host().name);
  if (name == own || name == own + ".local") return;
  throw Refusal{403, "the bridge is not known as {}; use its address, or add the name to web.hosts", quote(name)};
}

void check_origin(const Request& request, const Caller& caller) {
  if (request.method == "GET" || request.method == "HEAD") return;
  const std::string origin = to_lower(request.header("origin"));
  const std::string host = to_lower(request.header("host"));
  const std::string_view site = request.header("sec-fetch-site");
  // https:// also on a plain port, since a proxy in front may do the TLS.
  const bool own_origin = origin == "https://" + host || (!request.secure && origin == "http://" + host);
  if ((!origin.empty() && !own_origin) || (!site.empty() && site != "same-origin")) {
    throw Refusal{403, "a request from another site's page is not allowed"};
  }
  // An old browser names no origin, but lets no other site set either of these.
  const bool scripted =
      request.header("content-type").starts_with("application/json") || !request.header("x-requested-with").empty();
  if (caller.by_cookie && origin.empty() && site.empty() && !scripted) {
    throw Refusal{403, "with the cookie, send an Origin header or Content-Type: application/json"};
  }
}

Caller identify(const Request& request, const config::WebSettings& settings, Services& services) {
  const std::string_view authorization = request.header("authorization");
  constexpr std::string_view scheme = "bearer ";
  if (to_lower(authorization.substr(0, scheme.size())) == scheme) {
    const std::string_view secret = trim(authorization.substr(scheme.size()));
    if (const auto token = services.tokens.use(secret)) return {token->role, "token " + token->name};
    auto caller = caller_of_login(secret, settings.guest, services);
    if (caller) services.logins.touch(secret);
    return caller.value_or(Caller{});
  }
  // An open console polls for ever, so a cookie's use does not count as activity: only POST keepalive does.
  if (auto caller = caller_of_login(cookie_token(request), settings.guest, services)) {
    caller->by_cookie = true;
    return *caller;
  }
  return {settings.guest == GuestAccess::open ? Role::guest : Role::none};
}

std::string login_cookie(const Request& request, std::string_view token) {
  return fmt::format("{}={}; Path=/; HttpOnly; SameSite=Strict{}{}", cookie_name(request), token,
                     request.secure ? "; Secure" : "", token.empty() ? "; Max-Age=0" : "");
}

}  // namespace mbp::web
