#include <algorithm>

#include "base/text.h"
#include "config/effects/parts.h"

namespace mbp::config {
namespace {

bool has_https(const WebSettings& web) {
  return web.tls != WebSettings::Tls::off;
}

bool lists_host(const WebSettings& web, const std::string& name) {
  return std::ranges::any_of(web.hosts, [&](const std::string& host) { return to_lower(host) == to_lower(name); });
}

/// What the visitor must put in a URL from now on. Empty if nothing that we know of leads there from where they are.
std::string host_for(const Visitor& visitor, const WebSettings& before, const WebSettings& after) {
  const auto in_url = [](IpAddress address) {
    return address.is_ipv6() ? fmt::format("[{}]", address.to_string()) : address.to_string();
  };
  if (after.listen.covers({visitor.server.address, after.listen.port})) {
    const bool loses_name = lists_host(before, visitor.host) && !lists_host(after, visitor.host);
    return visitor.host.empty() || loses_name ? in_url(visitor.server.address) : visitor.host;
  }
  const IpAddress address = after.listen.address;
  if (!address.is_unspecified() && !address.is_loopback()) return in_url(address);
  if (!visitor.address.is_loopback()) return {};
  return address.is_loopback() ? in_url(address) : "127.0.0.1";
}

void add_console_move(const WebSettings& before, const WebSettings& after, const std::optional<Visitor>& visitor,
                      Effects& effects) {
  const bool same_scheme = has_https(before) == has_https(after);
  const bool stays = after.listen.covers(before.listen);
  const bool loses_name = visitor && lists_host(before, visitor->host) && !lists_host(after, visitor->host);
  if (same_scheme && stays && !loses_name) return;
  if (same_scheme && visitor && after.listen.covers(visitor->server) && !loses_name) {
    effects.push_back({Effect::Kind::console_narrows, "/web/listen",
                       fmt::format("the console answers only at {}, and at no other address of this host",
                                   after.listen.to_string())});
    return;
  }

  const std::string_view scheme = has_https(after) ? "https" : "http";
  const std::string host = visitor ? host_for(*visitor, before, after) : "";
  Effect move{Effect::Kind::console_moves, !stays ? "/web/listen" : same_scheme ? "/web/hosts" : "/web/tls"};
  if (!host.empty()) move.url = fmt::format("{}://{}:{}/", scheme, host, after.listen.port);
  move.message = fmt::format("the console moves to {}; browsers, scripts and monitors must use the new address",
                             host.empty() ? fmt::format("{}://{}/", scheme, after.listen.to_string()) : move.url);
  if (visitor && host.empty()) {
    move.message += fmt::format(", which cannot be reached from {}, where you are", visitor->address.to_string());
  }
  effects.push_back(std::move(move));
}

void add_console_limits(const WebSettings& before, const WebSettings& after, Effects& effects) {
  using Guest = WebSettings::Guest;
  if (before.guest != after.guest && before.guest != Guest::off && after.guest != Guest::open) {
    effects.push_back({Effect::Kind::console_narrows, "/web/guest",
                       after.guest == Guest::off ? "guests are shut out of the console; tokens keep working"
                                                 : "guests, and monitors without a token, must log in from now on"});
  }
  std::set<std::string> lost;
  for (const std::string& name : before.hosts) {
    if (!lists_host(after, name)) lost.insert(name);
  }
  if (lost.empty()) return;
  effects.push_back({Effect::Kind::console_narrows, "/web/hosts",
                     fmt::format("the console no longer answers as {}", names_in_words(lost))});
}

}  // namespace

void add_console_effects(const std::optional<WebSettings>& before, const std::optional<WebSettings>& after,
                         const std::optional<Visitor>& visitor, Effects& effects) {
  if (!before) return;
  if (!after) {
    effects.push_back({Effect::Kind::console_off, "/web",
                       "the console is turned off, with the REST API, mbpctl and the metrics; only an edit of the file "
                       "on the host brings it back"});
    return;
  }
  add_console_move(*before, *after, visitor, effects);
  add_console_limits(*before, *after, effects);
}

}  // namespace mbp::config
