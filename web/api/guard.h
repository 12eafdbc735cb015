#pragma once

#include "web/api/services.h"
#include "web/http/message.h"

/// Who asks, and whether a browser could have been tricked into asking. All refusals are thrown.
namespace mbp::web {

struct Caller {
  Role role = Role::none;
  std::string name;   ///< "admin", "guest" or "token NAME"; empty without a login
  std::string login;  ///< the token of a login, as opposed to a long-lived one
  bool by_cookie = false;
};

/// The `Host` header in lower case, without its port.
std::string host_name_in(const Request& request);

/// Against DNS rebinding: the Host must be an address, or a name that is known to be ours.
void check_host(const Request& request, const config::WebSettings& settings, Backend& backend);

/// Against cross-site forgery: a request that may change something must not come from another site's page.
void check_origin(const Request& request, const Caller& caller);

Caller identify(const Request& request, const config::WebSettings& settings, Services& services);

/// The value of Set-Cookie. An empty token removes the cookie.
std::string login_cookie(const Request& request, std::string_view token);

}  // namespace mbp::web
