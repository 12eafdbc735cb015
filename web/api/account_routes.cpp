#include <nlohmann/json.hpp>

#include "base/text.h"
#include "web/api/call.h"
#include "web/auth/secrets.h"

namespace mbp::web {
namespace {

config::WebSettings::Guest guest_access(const Call& call) {
  const auto& web = call.config().web;
  return web ? web->guest : config::WebSettings::Guest::off;
}

Response with_cookie(Response response, const Call& call, std::string_view token) {
  response.headers["Set-Cookie"] = login_cookie(call.request, token);
  return response;
}

Response log_in(const Call& call) {
  std::string name;
  std::string password;
  call.read_fields([&](json::Object& fields) {
    fields.required("user").read(name);
    fields.required("password").read(password);
  });
  Services& services = call.services;
  const Role user = user_named(name).value_or(Role::none);
  const bool shut_out = user == Role::guest && guest_access(call) == config::WebSettings::Guest::off;

  const Throttle::Source source{call.request.peer.address, user};
  if (!services.throttle.begin(source)) throw Refusal{429, "too many logins are waiting; try again in a few seconds"};
  const std::string hash = shut_out ? "" : services.users.hash_of(user);
  const bool right = !hash.empty() && !services.stopping && password_matches(hash, password);
  services.throttle.finish(source, right);

  if (!right) {
    // Not the name as typed, which is often a password in the wrong field.
    services.audit.record_failed_login(user == Role::none ? "unknown" : name, source.address);
    if (user == Role::admin && hash.empty()) throw Refusal{401, "the admin has no password; the daemon's log says why"};
    throw Refusal{401, "wrong user or password"};
  }
  // A browser loses its earlier login with the cookie. A script's cookie jar does too, but the script has the token.
  if (call.caller.by_cookie && !call.request.header("origin").empty()) services.logins.end(call.caller.login);
  services.audit.record({name, source.address, "login"});
  const std::string token = services.logins.start(user, hash);
  const Json reply{{"token", token}, {"user", name}, {"role", name}, {"idle_timeout_s", Logins::idle_limit.count()}};
  return with_cookie(json_response(reply), call, token);
}

Response log_out(const Call& call) {
  call.services.logins.end(call.caller.login);
  return with_cookie(done_response(), call, "");
}

Response show_caller(const Call& call) {
  constexpr std::array guest_names{"off", "open", "password"};
  const auto login = call.services.logins.find(call.caller.login);
  return json_response({{"user", call.caller.name.empty() ? Json{} : Json(call.caller.name)},
                        {"role", name_of(call.caller.role)},
                        {"guest", guest_names.at(static_cast<std::size_t>(guest_access(call)))},
                        {"expires_in_s", login ? Json((login->ends - call.services.clock.now()) / 1s) : Json{}}});
}

Response keep_alive(const Call& call) {
  call.services.logins.touch(call.caller.login);
  return show_caller(call);
}

Response change_password(const Call& call) {
  const auto user = user_named(call.parameter);
  if (!user) throw Refusal{404, "{} is not a user; there are admin and guest", quote(call.parameter)};
  std::string password;
  call.read_fields([&](json::Object& fields) { fields.required("password").read(password); });
  if (const auto fit = check_password(password); !fit) throw Refusal{400, "{}", fit.error()};

  std::unique_lock changing{call.services.password_change};
  const auto hash = call.services.users.set_password(*user, password);
  if (hash && *user == call.caller.role) call.services.logins.rebind(call.caller.login, *hash);
  changing.unlock();

  call.audit("password.set", call.parameter, hash.has_value());
  if (!hash) throw Refusal{507, "{}", hash.error()};
  return done_response();
}

Json view_token(const Token& token) {
  return {{"id", token.id},
          {"name", token.name},
          {"role", name_of(token.role)},
          {"created", token.created},
          {"last_used", token.last_used ? Json(iso_time(*token.last_used)) : Json{}}};
}

Response list_tokens(const Call& call) {
  Json list = Json::array();
  for (const Token& token : call.services.tokens.list()) list.push_back(view_token(token));
  return json_response(list);
}

Response make_token(const Call& call) {
  std::string name = "unnamed";
  Role role = Role::guest;
  call.read_fields([&](json::Object& fields) {
    const json::Value given = fields["name"];
    if (given.read(name, 64) && trim(name).empty()) given.error("a token needs a name");
    fields["role"].read_word(role, {{"guest", Role::guest}, {"admin", Role::admin}});
  });
  const auto made = call.services.tokens.make(name, role);
  call.audit("token.create", fmt::format("{} as {}", quote(name), name_of(role)), made.has_value());
  if (!made) throw Refusal{call.services.tokens.list().size() >= Tokens::max_count ? 409 : 507, "{}", made.error()};
  Json reply = view_token(made->token);
  reply["token"] = made->secret;
  return json_response(reply);
}

Response revoke_token(const Call& call) {
  std::string id = call.parameter;
  if (id.empty()) call.read_fields([&](json::Object& fields) { fields.required("id").read(id); });
  const auto tokens = call.services.tokens.list();
  const auto token = std::ranges::find(tokens, id, &Token::id);
  if (token == tokens.end()) throw Refusal{404, "no token has the id {}", quote(id)};
  const auto revoked = call.services.tokens.revoke(id);
  call.audit("token.revoke", quote(token->name), revoked.has_value());
  if (!revoked) throw Refusal{507, "{}; the token still works", revoked.error()};
  return done_response();
}

}  // namespace

std::vector<ApiRoute> account_routes() {
  return {{"POST", "/login", Role::none, log_in},
          {"POST", "/logout", Role::guest, log_out},
          {"GET", "/me", Role::none, show_caller},
          {"POST", "/keepalive", Role::guest, keep_alive},
          {"PUT", "/users/{user}/password", Role::admin, change_password},
          {"GET", "/tokens", Role::admin, list_tokens},
          {"POST", "/tokens", Role::admin, make_token},
          {"DELETE", "/tokens", Role::admin, revoke_token},
          {"DELETE", "/tokens/{id}", Role::admin, revoke_token}};
}

}  // namespace mbp::web
