#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

#include "config/store/store.h"
#include "daemon/pair/comparison.h"
#include "daemon/pair/peer_client.h"
#include "web/pair_report.h"

namespace mbp::daemon {

/// A thread that asks the peer for its role, and compares the two configurations whenever one has changed. While this
/// bridge is the standby of an active peer, it saves the peer's routes, lookup table and devices as its own.
class PeerWatch {
 public:
  static constexpr Duration interval = 500ms;
  /// What did not fit may fit once a file has been copied, or the disk has room again.
  static constexpr Duration retry_interval = 5s;

  struct Knowledge {
    web::PeerReport peer;
    std::string follow_problem;
    std::string lost_edits;
    std::string own_etag;  ///< of the configuration that was compared
  };

  /// `store` must have been loaded. `instance` is this daemon's, so that it notices if it is its own peer.
  PeerWatch(config::Store& store, std::string instance, std::function<bool()> is_standby);
  ~PeerWatch();

  Knowledge knowledge() const;

 private:
  /// What a comparison holds for.
  struct Occasion {
    std::string own_etag, peer_etag, peer_instance;
    bool follows = false;

    bool operator==(const Occasion&) const = default;
  };

  void run();
  void look(const config::PeerSettings& settings);
  /// Fills in `found_`. The result has the peer's part of an occasion.
  Expected<Occasion, PeerClient::Failure> ask_role(PeerClient& client);
  void compare_and_follow(PeerClient& client, const Occasion& occasion, const config::Store::InForce& own);
  Expected<std::string> save_followed(const std::string& text, const std::string& own_etag);
  void publish();

  config::Store& store_;
  const std::string instance_;
  const std::function<bool()> is_standby_;

  // Only the thread uses these.
  std::unique_ptr<PeerClient> client_;
  Knowledge found_;
  Occasion compared_;
  Comparison comparison_;
  TimePoint next_retry_ = never;
  std::string etag_in_step_;  ///< of the latest configuration whose tables the peer had too
  bool was_active_ = false;   ///< since it last followed
  std::string lost_edits_;

  mutable std::mutex mutex_;
  std::condition_variable stop_asked_;
  bool stopping_ = false;
  Knowledge published_;
  std::thread thread_{[this] { run(); }};
};

}  // namespace mbp::daemon
