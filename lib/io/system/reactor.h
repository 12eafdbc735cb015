#pragma once

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/basic_stream_descriptor.hpp>
#include <memory>
#include <vector>

#include "io/event_loop.h"
#include "io/system/stream_set.h"
#include "io/system/tty_closer.h"

namespace mbp::io {

namespace asio = boost::asio;

using AsioDescriptor = asio::posix::basic_stream_descriptor<asio::io_context::executor_type>;
using ErrorCode = boost::system::error_code;

/// What streams and listeners need of the event loop.
class Reactor : public EventLoop {
 public:
  /// What a stream puts off until the end of a batch.
  class Deferred {
   public:
    virtual void flush() = 0;

   protected:
    ~Deferred() = default;
  };

  virtual asio::io_context& context() = 0;
  virtual StreamSet& streams() = 0;
  virtual TtyCloser& tty_closer() = 0;
  /// Every event ends with this. It fires the timers that were set to fire soon.
  virtual void finish_event() = 0;
  /// When all events that are ready have run, it flushes these streams.
  virtual void after_batch(std::shared_ptr<Deferred> stream) = 0;
  /// Whether the running event is the only one of its batch, as the last ones were, and has written nothing so far.
  virtual bool is_event_alone() const = 0;
};

enum class DescriptorKind { tcp_accepted, tcp_outgoing, unix_accepted, unix_outgoing, bytes, tty, frames };

/// A descriptor that could not be had gives a stream that reports so once it is started.
StreamPtr make_descriptor_stream(Reactor& reactor, Expected<Descriptor> descriptor, DescriptorKind kind);

/// `socket_file` is removed with the listener; it is empty for TCP.
Expected<ActivityPtr> make_listener(Reactor& reactor, Expected<Descriptor> socket, std::string socket_file,
                                    Runtime::Accept accept);

}  // namespace mbp::io
