#pragma once

#include <atomic>
#include <mutex>

#include "daemon/data_path.h"
#include "daemon/pair/handover.h"
#include "daemon/pair/keepalived_socket.h"
#include "daemon/pair/peer_watch.h"

namespace mbp::daemon {

/// The bridge's role. Under keepalived there is one rule: it is active while its host holds the shared address.
///
/// What keepalived announces is never used, since its hooks run in any order, and none runs when the daemon restarts.
/// The hook only makes the daemon look at once. Any thread but the data path's may call this class.
class Pair {
 public:
  /// With no check for this long, keepalived has stopped. A handover that it has not carried out by then is over, too.
  static constexpr Duration keepalived_silence = 5s;
  /// How long a handover by an admin waits for the standby to take up the latest save.
  static constexpr Duration time_to_follow = 3s;

  Pair(DataPath& data_path, config::Store& store);
  Pair(const Pair&) = delete;
  ~Pair();

  /// Before the first configuration is applied, so that a standby never opens anything.
  void start(const config::Config& config);
  /// Catches up with the configuration in force. For the main thread only.
  void notice_configuration();
  /// From now on the check fails, so that the peer need not wait for the last requests.
  void note_stopping() { stopping_ = true; }

  routing::PairRole role() const { return is_standby_ ? routing::PairRole::standby : routing::PairRole::active; }
  Expected<void> set_role(routing::PairRole wanted, const std::string& author);
  web::PairReport report() const;
  /// An error if edits belong on the peer.
  Expected<void> allows_edits() const;

 private:
  bool has_keepalived() const;
  std::optional<PeerWatch::Knowledge> peer_knowledge() const;
  void wait_for_standby_to_follow() const;
  Expected<void> answer(const KeepalivedCall& call);

  // These need `mutex_`.
  Expected<void> check(const std::optional<PeerWatch::Knowledge>& known);
  void follow_address();
  void change(routing::PairRole wanted, const std::string& cause);

  DataPath& data_path_;
  config::Store& store_;
  const std::string instance_;
  std::atomic<bool> is_standby_ = false;
  std::atomic<bool> stopping_ = false;
  std::atomic<TimePoint> last_check_ = TimePoint::min();

  /// Held while the data path is asked, so a bridge that is stuck tells its peer nothing.
  mutable std::mutex mutex_;
  web::WallTime since_ = std::chrono::system_clock::now();
  std::string cause_ = "the bridge started";
  std::uint64_t changes_ = 0;
  std::optional<IpAddress> shared_address_;
  Handover handover_;
  /// While the check fails so that the address goes.
  struct Leaving {
    std::string cause;
    TimePoint until;
  };
  std::optional<Leaving> leaving_;

  // Each has a thread, and is made when a configuration first needs it.
  std::unique_ptr<PeerWatch> watch_;  ///< set under `mutex_`
  std::unique_ptr<KeepalivedSocket> socket_;
};

}  // namespace mbp::daemon
