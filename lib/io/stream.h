#pragma once

#include <memory>
#include <string>

#include "base/address.h"
#include "base/bytes.h"

namespace mbp::io {

/// A socket, a tty, or TLS on top of one.
///
/// Events come from the event loop only, never from inside a call to the stream. Destroying the stream closes it and
/// ends its events, and a handler may do so. Bytes that the system does not take at that moment are dropped.
class Stream {
 public:
  class Handler {
   public:
    /// An outgoing connection is established. Accepted streams and ttys are open from the start, and skip this.
    virtual void on_open() {}
    /// `bytes` are valid during the call only.
    virtual void on_data(ByteView bytes) = 0;
    /// The peer sends no more, but may still read.
    virtual void on_end() { on_error("closed by the other side"); }
    /// All that was written has gone to the system. Comes only after `notify_when_drained`.
    virtual void on_drained() {}
    /// The stream could not connect, or is broken. This is the last event.
    virtual void on_error(const std::string& cause) = 0;

   protected:
    ~Handler() = default;
  };

  virtual ~Stream() = default;

  /// Starts the events. Call it once.
  virtual void start(Handler& handler) = 0;

  /// Buffers `bytes`. What one batch of events writes leaves in one system call; only a lone event's first reply
  /// to a TCP client leaves at once. The caller bounds `unsent()`.
  virtual void write(ByteView bytes) = 0;
  /// On a tty, this counts what its driver still holds.
  virtual std::size_t unsent() const = 0;
  /// Before a close: what is unsent must never leave. Outgoing TCP connections always close that way.
  virtual void discard_unsent() {}
  /// Asks for one `on_drained`, even if nothing is unsent now.
  virtual void notify_when_drained() = 0;

  /// While paused there is no `on_data` or `on_end`; a reset is still reported.
  virtual void pause_reading(bool paused) = 0;

  /// Zero unless this is TCP.
  virtual Endpoint local_endpoint() const { return {}; }
  virtual Endpoint peer_endpoint() const { return {}; }
  /// The role in the peer's verified certificate. Empty without one.
  virtual std::string peer_role() const { return {}; }
};

using StreamPtr = std::unique_ptr<Stream>;

}  // namespace mbp::io
