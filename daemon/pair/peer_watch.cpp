#include "daemon/pair/peer_watch.h"

#include <nlohmann/json.hpp>

#include "base/log.h"
#include "base/text.h"
#include "base/version.h"
#include "config/normal_form.h"
#include "daemon/host.h"

namespace mbp::daemon {
namespace {

using PeerState = web::PeerReport::State;

/// The peer's words end up in the log, the console and a terminal.
std::string peer_text(const json::Json& object, const char* key) {
  constexpr std::size_t longest = 500;
  return printable(object.at(key).get<std::string>().substr(0, longest));
}

}  // namespace

PeerWatch::PeerWatch(config::Store& store, std::string instance, std::function<bool()> is_standby)
    : store_{store}, instance_{std::move(instance)}, is_standby_{std::move(is_standby)} {}

PeerWatch::~PeerWatch() {
  {
    const std::lock_guard lock{mutex_};
    stopping_ = true;
  }
  stop_asked_.notify_one();
  thread_.join();
}

PeerWatch::Knowledge PeerWatch::knowledge() const {
  const std::lock_guard lock{mutex_};
  return published_;
}

void PeerWatch::run() {
  for (;;) {
    if (!is_standby_()) {
      was_active_ = true;
      lost_edits_.clear();
    }
    const auto redundancy = store_.in_force()->config->redundancy;
    if (redundancy && redundancy->peer) {
      try {
        look(*redundancy->peer);
      } catch (const std::exception& error) {
        found_ = {{.url = found_.peer.url, .state = PeerState::refused, .detail = printable(error.what())}};
        compared_ = {};
      }
    } else {
      client_.reset();
      found_ = {};
    }
    publish();
    std::unique_lock lock{mutex_};
    if (stop_asked_.wait_for(lock, interval, [this] { return stopping_; })) return;
  }
}

void PeerWatch::look(const config::PeerSettings& settings) {
  web::PeerReport& peer = found_.peer;
  if (!client_ || client_->settings() != settings) {
    found_ = {{.url = settings.url.to_string()}};
    compared_ = {};
    client_ = std::make_unique<PeerClient>(settings);
  }
  auto occasion = ask_role(*client_);
  if (!occasion) {
    found_ = {{.url = peer.url,
               .state = occasion.error().is_there ? PeerState::refused : PeerState::unreachable,
               .detail = occasion.error().message,
               .last_contact = peer.last_contact}};
    compared_ = {};
    return;
  }
  const auto own = store_.in_force();
  occasion->own_etag = own->etag;
  occasion->follows = peer.state == PeerState::active && is_standby_();
  if (*occasion != compared_ || std::chrono::steady_clock::now() >= next_retry_) {
    compare_and_follow(*client_, *occasion, *own);
    release_free_memory();
  }
  peer.differences = comparison_.differences;
  if (peer.version != version()) {
    peer.differences.insert(peer.differences.begin(),
                            fmt::format("the version is {} here, and {} on the peer", version(), peer.version));
  }
}

Expected<PeerWatch::Occasion, PeerClient::Failure> PeerWatch::ask_role(PeerClient& client) {
  const auto reply = client.get("role");
  if (!reply) return unexpected(reply.error());
  try {
    const json::Json& bridge = reply->at("bridge");
    if (peer_text(bridge, "instance") == instance_) {
      return unexpected(
          PeerClient::Failure{true, "the url leads to this bridge itself; name the other host's address"});
    }
    const std::string role = peer_text(*reply, "role");
    if (role != "active" && role != "standby") {
      return unexpected(PeerClient::Failure{true, fmt::format("its role {} is not known here", quote(role))});
    }
    web::PeerReport& peer = found_.peer;
    peer.state = role == "active" ? PeerState::active : PeerState::standby;
    peer.detail.clear();
    peer.name = peer_text(bridge, "name");
    peer.version = peer_text(bridge, "version");
    peer.is_ready = reply->at("ready").get<bool>();
    peer.follow_problem = peer_text(*reply, "follow_problem");
    peer.last_contact = std::chrono::steady_clock::now();
    return Occasion{.peer_etag = peer_text(bridge, "config_etag"), .peer_instance = peer_text(bridge, "instance")};
  } catch (const json::Json::exception&) {
    return unexpected(PeerClient::Failure{true, "it does not answer as a bridge does"});
  }
}

void PeerWatch::compare_and_follow(PeerClient& client, const Occasion& occasion, const config::Store::InForce& own) {
  compared_ = occasion;
  found_.own_etag = own.etag;
  found_.follow_problem.clear();
  next_retry_ = never;
  const auto theirs = client.get("config");
  if (!theirs) {
    comparison_ = {false, {"the peer's configuration cannot be read: " + theirs.error().message}};
    found_.peer.in_step.reset();
    if (occasion.follows) found_.follow_problem = comparison_.differences.front();
    next_retry_ = std::chrono::steady_clock::now() + interval;
    return;
  }
  const json::Json ours = json::Json::parse(config::normal_form(*own.config));
  comparison_ = compare_with_peer(ours, *theirs);
  if (occasion.follows && !comparison_.in_step) {
    const auto followed = follow_peer(ours, *theirs, store_.file());
    const auto etag = followed.and_then([&](const std::string& text) { return save_followed(text, own.etag); });
    if (etag) {
      // Another version may write the same tables differently, so what is left over is not followed again.
      found_.own_etag = compared_.own_etag = *etag;
      comparison_ = compare_with_peer(json::Json::parse(*followed), *theirs);
    } else {
      found_.follow_problem = etag.error();
      next_retry_ = std::chrono::steady_clock::now() + retry_interval;
    }
  }
  found_.peer.in_step = comparison_.in_step;
  if (comparison_.in_step) etag_in_step_ = found_.own_etag;
}

Expected<std::string> PeerWatch::save_followed(const std::string& text, const std::string& own_etag) {
  const auto earlier = store_.in_force()->version;
  const auto saved = store_.save(text, own_etag, "the active bridge at " + found_.peer.url);
  if (!saved) {
    const json::Diagnostics& particulars = saved.error().diagnostics;
    return fail("{}{}", saved.error().message, particulars.empty() ? "" : ": " + particulars.front().message);
  }
  const std::string kept = earlier ? fmt::format("; the earlier ones are in version {} of the history", *earlier) : "";
  log::info("took up the routes, lookup table and devices of the active bridge{}", kept);
  lost_edits_.clear();
  if (std::exchange(was_active_, false) && own_etag != etag_in_step_) {
    lost_edits_ = "this bridge had routes that never reached the peer, and now follows the peer's" + kept;
    log::warning("{}", lost_edits_);
  }
  return saved->etag;
}

void PeerWatch::publish() {
  const Knowledge earlier = knowledge();
  const web::PeerReport& peer = found_.peer;
  if (peer.state != PeerState::unknown && (peer.state != earlier.peer.state || peer.detail != earlier.peer.detail)) {
    if (peer.detail.empty()) log::info("the peer at {} is {}", peer.url, name_of(peer.state));
    if (!peer.detail.empty()) log::warning("the peer's state is not known: {}", peer.detail);
  }
  if (!found_.follow_problem.empty() && found_.follow_problem != earlier.follow_problem) {
    log::warning("this standby does not follow the active bridge: {}", found_.follow_problem);
  }
  const std::lock_guard lock{mutex_};
  published_ = found_;
  published_.lost_edits = lost_edits_;
}

}  // namespace mbp::daemon
