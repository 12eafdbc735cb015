#include "daemon/pair/pair.h"

#include <algorithm>
#include <random>

#include "base/log.h"
#include "daemon/host.h"
#include "routing/engine/event_log.h"

namespace mbp::daemon {
namespace {

using routing::PairRole;

/// Empty if the addresses cannot be listed now. A `bind` would not do, since ip_nonlocal_bind lets it take any.
std::optional<bool> host_holds(IpAddress wanted) {
  const auto addresses = describe_host().addresses;
  if (addresses.empty()) return std::nullopt;
  return std::ranges::any_of(addresses, [wanted](const auto& own) { return own.subnet.address == wanted; });
}

/// Where that cannot be known, it is worth a try.
bool peer_could_take_over(const std::optional<PeerWatch::Knowledge>& known) {
  using State = web::PeerReport::State;
  return !known || known->peer.state == State::refused || (known->peer.state == State::standby && known->peer.is_ready);
}

}  // namespace

Pair::Pair(DataPath& data_path, config::Store& store)
    : data_path_{data_path}, store_{store}, instance_{fmt::format("{:08x}", std::random_device{}())} {}

Pair::~Pair() = default;

void Pair::start(const config::Config& config) {
  if (!config.redundancy || config.redundancy->start_as == PairRole::active) return;
  is_standby_ = true;
  data_path_.with_bridge([](routing::Bridge& bridge) { bridge.set_role(PairRole::standby); });
}

void Pair::notice_configuration() {
  const auto in_force = store_.in_force();
  const auto& redundancy = in_force->config->redundancy;
  if (redundancy && !socket_) {
    const auto tick = [this] {
      const std::lock_guard lock{mutex_};
      follow_address();
    };
    auto opened = KeepalivedSocket::open(store_.file(), {[this](const auto& call) { return answer(call); }, tick});
    if (opened) socket_ = std::move(*opened);
    if (!opened) log::error("{}", opened.error());
  }
  const std::lock_guard lock{mutex_};
  if (!redundancy) {
    shared_address_.reset();
    leaving_.reset();
    change(PairRole::active, "its configuration has no redundancy any more");
  } else if (redundancy->peer && !watch_) {
    watch_ = std::make_unique<PeerWatch>(store_, instance_, [this] { return is_standby_.load(); });
  }
}

Expected<void> Pair::set_role(PairRole wanted, const std::string& author) {
  if (wanted == PairRole::standby && !is_standby_) wait_for_standby_to_follow();
  const std::lock_guard lock{mutex_};
  if (wanted == role()) return {};
  if (!store_.in_force()->config->redundancy) {
    return fail(R"(this bridge is in no pair; add "redundancy" to its configuration first)");
  }
  if (stopping_) return fail("the bridge is stopping");
  const std::string cause = author + " asked for it";
  if (!has_keepalived()) {
    shared_address_.reset();
  } else if (wanted == PairRole::active) {
    return fail("keepalived decides which bridge is active; to hand over to this one, make the other a standby");
  } else {
    leaving_ = {cause, std::chrono::steady_clock::now() + keepalived_silence};
  }
  change(wanted, cause);
  return {};
}

// Otherwise the peer would take over with older routes, and this bridge would then follow those.
void Pair::wait_for_standby_to_follow() const {
  const TimePoint deadline = std::chrono::steady_clock::now() + time_to_follow;
  while (std::chrono::steady_clock::now() < deadline) {
    const auto known = peer_knowledge();
    if (!known || known->peer.state != web::PeerReport::State::standby) return;
    if (known->peer.in_step == true || !known->peer.follow_problem.empty()) return;
    std::this_thread::sleep_for(50ms);
  }
}

Expected<void> Pair::answer(const KeepalivedCall& call) {
  // An old version of the configuration may have been restored. The bridge is active then, so the address stays.
  if (!store_.in_force()->config->redundancy) return {};
  const auto known = peer_knowledge();
  const std::lock_guard lock{mutex_};
  shared_address_ = call.shared_address;
  follow_address();
  if (call.kind == KeepalivedCall::Kind::hook) return {};
  last_check_ = std::chrono::steady_clock::now();
  return check(known);
}

Expected<void> Pair::check(const std::optional<PeerWatch::Knowledge>& known) {
  std::optional<Trouble> trouble;
  const bool runs = data_path_.with_bridge(
      [&](routing::Bridge& bridge) { trouble = trouble_of(bridge.link_status(), bridge.ports()); });
  if (stopping_ || !runs) return fail("the bridge is stopping");
  const TimePoint now = std::chrono::steady_clock::now();
  if (!leaving_ && !is_standby_ && handover_.is_due(trouble, peer_could_take_over(known), now) && trouble) {
    log::warning("handing over to the peer, since {}", trouble->cause);
    leaving_ = {trouble->cause, now + keepalived_silence};
  }
  if (leaving_) return unexpected(leaving_->cause);
  return {};
}

void Pair::follow_address() {
  if (!shared_address_) return;
  const std::string address = shared_address_->to_string();
  const auto holds = host_holds(*shared_address_);
  if (!holds) return;
  if (leaving_ && std::chrono::steady_clock::now() >= leaving_->until) leaving_.reset();
  if (!*holds) {
    const auto left = std::exchange(leaving_, std::nullopt);
    change(PairRole::standby, left ? left->cause : fmt::format("the shared address {} has left this host", address));
  } else if (!leaving_ && !stopping_) {
    change(PairRole::active, fmt::format("this host holds the shared address {}", address));
  }
}

void Pair::change(PairRole wanted, const std::string& cause) {
  if (wanted == role()) return;
  const bool changed = data_path_.with_bridge([&](routing::Bridge& bridge) {
    bridge.set_role(wanted);
    bridge.events().note("role", "", fmt::format("{}: {}", name_of(wanted), cause));
  });
  if (!changed) return;
  is_standby_ = wanted == PairRole::standby;
  since_ = std::chrono::system_clock::now();
  cause_ = cause;
  ++changes_;
  if (wanted == PairRole::active) handover_.note_takeover();
  log::info("this bridge is {} now: {}", wanted == PairRole::active ? "active" : "a standby", cause);
}

bool Pair::has_keepalived() const {
  return std::chrono::steady_clock::now() - keepalived_silence < last_check_.load();
}

std::optional<PeerWatch::Knowledge> Pair::peer_knowledge() const {
  const auto in_force = store_.in_force();
  const auto& redundancy = in_force->config->redundancy;
  if (!redundancy || !redundancy->peer) return std::nullopt;
  const std::string url = redundancy->peer->url.to_string();
  const std::lock_guard lock{mutex_};
  PeerWatch::Knowledge known = watch_ ? watch_->knowledge() : PeerWatch::Knowledge{};
  if (known.peer.url != url) return PeerWatch::Knowledge{{.url = url}};
  // Nothing is known yet of a save that has just happened.
  if (known.own_etag != in_force->etag) known.peer.in_step.reset();
  return known;
}

web::PairReport Pair::report() const {
  const auto known = peer_knowledge();
  const std::lock_guard lock{mutex_};
  return {.is_paired = store_.in_force()->config->redundancy.has_value(),
          .role = role(),
          .since = since_,
          .cause = cause_,
          .changes = changes_,
          .instance = instance_,
          .shared_address = shared_address_,
          .has_keepalived = has_keepalived(),
          .is_ready = has_keepalived() && !stopping_ && !leaving_,
          .follow_problem = known && is_standby_ ? known->follow_problem : "",
          .lost_edits = known ? known->lost_edits : "",
          .peer = known ? std::optional{known->peer} : std::nullopt};
}

Expected<void> Pair::allows_edits() const {
  const auto in_force = store_.in_force();
  const auto& redundancy = in_force->config->redundancy;
  if (!is_standby_ || !redundancy || !redundancy->peer) return {};
  return fail(
      "this bridge is the standby, and follows the active one; make the change at {}/ instead. For this host's own "
      "addresses, links and ports, edit its file and reload",
      redundancy->peer->url.to_string());
}

}  // namespace mbp::daemon
