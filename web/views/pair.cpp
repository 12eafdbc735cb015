#include "web/views/pair.h"

#include <nlohmann/json.hpp>

namespace mbp::web {
namespace {

json::Json view_peer(const PeerReport& peer, TimePoint now) {
  using json::Json;
  return {{"url", peer.url},
          {"state", name_of(peer.state)},
          {"detail", peer.detail},
          {"name", peer.name},
          {"version", peer.version},
          {"ready", peer.is_ready},
          {"since_contact_s", peer.last_contact ? Json((now - *peer.last_contact) / 1ms / 1e3) : Json()},
          {"in_step", peer.in_step ? Json(*peer.in_step) : Json()},
          {"differences", peer.differences}};
}

}  // namespace

json::Json view_pair(const PairReport& pair, TimePoint now) {
  using json::Json;
  return {{"role", name_of(pair.role)},
          {"paired", pair.is_paired},
          {"since", iso_time(pair.since)},
          {"cause", pair.cause},
          {"keepalived", pair.has_keepalived},
          {"shared_address", pair.shared_address ? Json(pair.shared_address->to_string()) : Json()},
          {"ready", pair.is_ready},
          {"follow_problem", pair.follow_problem},
          {"peer", pair.peer ? view_peer(*pair.peer, now) : Json()},
          {"warnings", warnings_of(pair)}};
}

}  // namespace mbp::web
