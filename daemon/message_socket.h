#pragma once

#include <sys/types.h>

#include <string>
#include <string_view>

#include "base/files.h"
#include "base/time.h"

namespace mbp::daemon {

/// A local socket by which a command reaches the running bridge. It keeps messages apart, and has a name but no file.
class MessageSocket {
 public:
  static constexpr std::size_t max_name_size = 107;
  static constexpr std::size_t max_message_size = 64 << 10;

  MessageSocket() = default;

  /// These two give a closed socket, and set `errno`, if they fail.
  static MessageSocket listen(std::string_view name, int max_waiting);
  static MessageSocket connect(std::string_view name, Milliseconds patience);

  explicit operator bool() const { return static_cast<bool>(socket_); }
  int descriptor() const { return socket_.get(); }

  /// Never waits. Closed if nobody is calling.
  MessageSocket accept() const;
  /// 0 if it is not known.
  pid_t peer_process() const;
  bool is_peer_root_or_our_user() const;

  /// Never waits, and cuts a longer message to `max_message_size`.
  void send(std::string_view message) const;
  /// Empty if none came.
  std::string receive(Milliseconds patience) const;

 private:
  explicit MessageSocket(int descriptor) : socket_{descriptor} {}

  Descriptor socket_;
};

}  // namespace mbp::daemon
