#include <algorithm>

#include "config/checks/checks.h"

namespace mbp::config {
namespace {

void check_peer(const PeerSettings& peer, const std::optional<WebSettings>& web, Findings& findings) {
  const auto address = IpAddress::parse(peer.url.server.host);
  const bool is_on_this_host = address ? address->is_loopback() : peer.url.server.host == "localhost";
  if (!peer.url.is_secure && peer.ca) {
    findings.warn("/redundancy/peer/ca", "this has no effect, since the url does not start with https://");
  } else if (!peer.url.is_secure && !is_on_this_host) {
    findings.warn("/redundancy/peer/url", "the token and the routes cross the network in the clear; use https://");
  }
  if (!web) {
    findings.warn("/redundancy/peer", R"(without "web", the peer can neither see nor follow this bridge)");
  } else if (address && web->listen == Endpoint{*address, peer.url.server.port}) {
    findings.error("/redundancy/peer/url", "this is the bridge's own console; name the other host's");
  } else if (web->listen.address.is_loopback() && !is_on_this_host) {
    findings.warn("/web/listen", "the peer cannot reach a console on a loopback address, and so cannot follow it");
  }
}

}  // namespace

void check_redundancy(const Config& config, Findings& findings) {
  if (!config.redundancy) return;
  if (config.redundancy->start_as == routing::PairRole::active) {
    findings.warn("/redundancy/start_as",
                  R"(after a restart, this bridge opens its links and lines even if its peer has them; use "standby")");
  }
  if (config.redundancy->peer) check_peer(*config.redundancy->peer, config.web, findings);

  const auto& listeners = config.bridge.listen;
  const auto is_for_all = [](const auto& listener) { return listener.endpoint.address.is_unspecified(); };
  const auto is_local = [](const auto& listener) { return listener.endpoint.address.is_loopback(); };
  if (std::ranges::none_of(listeners, is_for_all) && !std::ranges::all_of(listeners, is_local)) {
    findings.warn("/ethernet/listen", "the shared address comes and goes, so listen on 0.0.0.0 or [::] to serve it");
  }
}

}  // namespace mbp::config
