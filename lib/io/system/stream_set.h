#pragma once

#include <sys/epoll.h>

#include <array>
#include <cstdint>

#include "base/files.h"

namespace mbp::io {

/// The descriptors of all streams, as one epoll set that Asio waits for.
///
/// Asio tries every read before it waits, and does not say which events came together. Here one system call names all
/// streams that are ready, and none is read in vain: a request costs six system calls instead of ten.
class StreamSet {
 public:
  static constexpr int max_batch = 32;

  class Member {
   public:
    /// `events` are epoll's.
    virtual void on_ready(std::uint32_t events) = 0;

   protected:
    ~Member() = default;
  };

  StreamSet();

  /// Readable while any member is ready.
  int descriptor() const { return epoll_.get(); }

  /// These two return false and set `errno` if the system refuses.
  bool add(Member& member, int descriptor, std::uint32_t events);
  bool change(Member& member, int descriptor, std::uint32_t events);
  /// It gets no further event, not even of the batch that is running.
  void remove(Member& member, int descriptor);

  /// Tells up to `max_batch` members that they are ready, and never waits. Returns how many were.
  int run_batch();
  /// Whether a batch is running that has only one event.
  bool runs_lone_event() const { return running_ == 1; }

 private:
  bool control(int operation, Member& member, int descriptor, std::uint32_t events);

  Descriptor epoll_;
  std::array<epoll_event, max_batch> batch_{};
  int running_ = 0;  ///< events in the batch
};

}  // namespace mbp::io
