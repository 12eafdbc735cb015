#pragma once

#include <atomic>
#include <functional>
#include <thread>

#include "base/address.h"
#include "base/time.h"
#include "daemon/message_socket.h"

/// How keepalived's check and hook reach the daemon. They do not use REST, so that no token, certificate or crowded
/// console can take the address from both hosts. The socket is an abstract one, which needs no disk; it is named after
/// the configuration's path, and serves only root and the daemon's own user.
namespace mbp::daemon {

struct KeepalivedCall {
  enum class Kind { check, hook };

  Kind kind = Kind::check;
  IpAddress shared_address;
};

/// Asks the daemon that runs with `config_file`. An error is its answer, or says why there was none.
Expected<void> call_daemon(const std::string& config_file, const KeepalivedCall& call);

class KeepalivedSocket {
 public:
  /// How long a caller waits for the daemon.
  static constexpr Seconds longest_wait{2};
  static constexpr Milliseconds tick_interval{250};

  struct Handler {
    std::function<Expected<void>(const KeepalivedCall&)> answer;
    std::function<void()> tick;  ///< at least every `tick_interval`
  };

  /// `handler` is called from the socket's own thread.
  static Expected<std::unique_ptr<KeepalivedSocket>> open(const std::string& config_file, Handler handler);

  KeepalivedSocket(MessageSocket listener, Handler handler);
  ~KeepalivedSocket();

 private:
  void run();
  void serve(const MessageSocket& caller) const;

  MessageSocket listener_;
  Handler handler_;
  std::atomic<bool> stopping_ = false;
  std::thread thread_{[this] { run(); }};
};

}  // namespace mbp::daemon
