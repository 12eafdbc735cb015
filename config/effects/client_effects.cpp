#include <algorithm>

#include "base/text.h"
#include "config/effects/parts.h"
#include "routing/rules/binding.h"

namespace mbp::config {
namespace {

/// How it changes for those who come to `old` today, if it does.
std::optional<std::string> listener_change(const routing::ListenSettings& old, const routing::Settings& after) {
  const std::string name = old.endpoint.to_string();
  if (const routing::ListenSettings* next = routing::find_listener(after, old.endpoint)) {
    if (!next->serves(old.tls.has_value(), old.framing)) {
      return fmt::format("{} takes only {} {} TLS", name,
                         next->framing == modbus::Framing::rtu ? "RTU frames" : "Modbus TCP",
                         next->tls ? "with" : "without");
    }
    if (!old.tls || !next->tls || old.tls->ca.text == next->tls->ca.text) return std::nullopt;
    return fmt::format("{} takes only certificates that {} vouches for", name, printable(next->tls->ca.path.written));
  }
  std::set<std::string> remaining;
  for (const routing::ListenSettings& next : after.listen) {
    if (old.endpoint.covers(next.endpoint)) remaining.insert(next.endpoint.to_string());
  }
  if (remaining.empty()) return fmt::format("nothing listens on {} any more", name);
  return fmt::format("{} narrows to {}", name, names_in_words(remaining));
}

/// Hosts that have sent requests lately and are not connected just now. Nothing tells which listener they use.
std::set<std::string> absent_hosts(const Activity& activity) {
  std::set<IpAddress> hosts;
  for (const routing::UsageRow& row : activity.requests) {
    if (row.subject.client.side == routing::Entrance::ethernet) hosts.insert(row.subject.client.address);
  }
  for (const routing::ClientReport& client : activity.clients) hosts.erase(client.peer.address);
  std::set<std::string> names;
  for (const IpAddress& host : hosts) names.insert(host.to_string());
  return names;
}

Effect listener_effect(const BridgeChange& change, const routing::ListenSettings& old, const std::string& what) {
  std::set<std::string> certain, possible = absent_hosts(change.activity);
  for (const routing::ClientReport& client : change.activity.clients) {
    if (!old.endpoint.covers(client.local)) continue;
    const bool is_kept = keeps_connection(change.after, client);
    if (!is_kept || client.tls) (is_kept ? possible : certain).insert(client.peer.address.to_string());
  }
  if (certain.empty() && possible.empty()) return {Effect::Kind::closes, "/ethernet/listen", what};
  std::string message = what;
  if (!certain.empty()) message += ", which shuts out " + names_in_words(certain);
  if (!possible.empty()) {
    message += fmt::format("{} may shut out {}", certain.empty() ? ", which" : " and", names_in_words(possible));
  }
  return {Effect::Kind::clients_shut_out, "/ethernet/listen", message};
}

void add_listener_effects(const BridgeChange& change, Effects& effects) {
  if (change.after.listen.empty() && !change.before.listen.empty()) {
    effects.push_back({Effect::Kind::clients_shut_out, "/ethernet/listen",
                       "no listener is left, so no Modbus TCP client can connect"});
    return;
  }
  for (const routing::ListenSettings& old : change.before.listen) {
    if (const auto what = listener_change(old, change.after)) effects.push_back(listener_effect(change, old, *what));
  }
}

void add_source_effects(const BridgeChange& change, Effects& effects) {
  std::set<std::string> hosts;
  const auto note = [&](IpAddress host) {
    if (change.before.allows(host) && !change.after.allows(host)) hosts.insert(host.to_string());
  };
  for (const routing::ClientReport& client : change.activity.clients) note(client.peer.address);
  for (const routing::UsageRow& row : change.activity.requests) {
    if (row.subject.client.side == routing::Entrance::ethernet) note(row.subject.client.address);
  }
  const bool closes = change.after.allow && change.after.allow->empty() && change.after.allow != change.before.allow;
  if (hosts.empty() && !closes) return;
  effects.push_back({Effect::Kind::clients_shut_out, "/ethernet/allow",
                     closes ? "no source is allowed, so every Modbus TCP client is shut out"
                            : fmt::format("the allowed sources shut out {}, whose requests are being served now",
                                          names_in_words(hosts))});
}

void add_ending_connections(const BridgeChange& change, Effects& effects) {
  std::set<std::string> hosts;
  std::size_t count = 0;
  for (const routing::ClientReport& client : change.activity.clients) {
    if (keeps_connection(change.after, client)) continue;
    hosts.insert(client.peer.address.to_string());
    ++count;
  }
  if (count == 0) return;
  effects.push_back({Effect::Kind::connections_end, "/ethernet",
                     count == 1 ? fmt::format("the connection from {} ends", names_in_words(hosts))
                                : fmt::format("{} connections from {} end", count, names_in_words(hosts))});
}

}  // namespace

bool keeps_connection(const routing::Settings& after, const routing::ClientReport& client) {
  const routing::ListenSettings* listener = routing::find_listener(after, client.local);
  return listener != nullptr && after.allows(client.peer.address) &&
         listener->serves(client.tls, client.sends_rtu ? modbus::Framing::rtu : modbus::Framing::tcp);
}

void add_client_effects(const BridgeChange& change, Effects& effects) {
  add_listener_effects(change, effects);
  add_source_effects(change, effects);
  add_ending_connections(change, effects);
}

}  // namespace mbp::config
