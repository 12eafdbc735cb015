#pragma once

#include <string>
#include <vector>

#include "daemon/message_socket.h"

/// A signal has no answer. So `mbpbridge reload` first connects to a socket, then sends SIGHUP, and reads there how the
/// reload went. The socket is named after the configuration file, in the abstract namespace: it needs no writable disk.
namespace mbp::daemon {

struct ReloadOutcome {
  int status = 0;  ///< for the command to exit with
  std::string text;
};

/// The daemon's end. Connecting to it makes nothing happen, and only root and the daemon's own user are answered.
class ReloadSocket {
 public:
  static constexpr int max_waiting = 16;

  /// A failure is logged, and leaves SIGHUP working.
  void open(const std::string& config_file);
  /// Neither of these waits.
  std::vector<MessageSocket> take_waiting() const;
  static void answer(const std::vector<MessageSocket>& waiting, const ReloadOutcome& outcome);

 private:
  MessageSocket socket_;
};

}  // namespace mbp::daemon
