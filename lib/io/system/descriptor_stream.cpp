#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cstring>
#include <optional>

#include "io/system/reactor.h"
#include "io/system/sockets.h"

namespace mbp::io {
namespace {

/// The state of one stream. A running event and the end of its batch share it, so it outlives the stream that its owner
/// destroys.
class StreamState final : public Reactor::Deferred,
                          public StreamSet::Member,
                          public std::enable_shared_from_this<StreamState> {
 public:
  StreamState(Reactor& reactor, Expected<Descriptor> descriptor, DescriptorKind kind)
      : reactor_{reactor},
        kind_{kind},
        connecting_{kind == DescriptorKind::tcp_outgoing || kind == DescriptorKind::unix_outgoing},
        findings_{reactor, [this] { report_findings(); }} {
    if (!descriptor) {
      error_ = descriptor.error();
      return;
    }
    descriptor_ = std::move(*descriptor);
    int non_blocking = 1;
    ::ioctl(descriptor_.get(), FIONBIO, &non_blocking);
    if (kind == DescriptorKind::tcp_accepted) note_endpoints();
  }

  void start(Stream::Handler& handler) {
    handler_ = &handler;
    if (error_) return findings_.fire_soon();
    watch();
  }

  void close() {
    handler_ = nullptr;
    if (kind_ != DescriptorKind::tcp_outgoing) flush();
    if (kind_ == DescriptorKind::tcp_outgoing && descriptor_) discard_unacknowledged(descriptor_.get());
    findings_.cancel();
    stop_watching();
    if (kind_ == DescriptorKind::tty && descriptor_) {
      reactor_.tty_closer().close(std::move(descriptor_), discarded_ ? Duration{} : TtyCloser::time_to_drain);
    }
    descriptor_ = Descriptor{};
  }

  void discard_unsent() {
    output_.clear();
    frame_sizes_.clear();
    discarded_ = true;
    if (kind_ == DescriptorKind::tty && descriptor_) flush_output(descriptor_.get());
  }

  void write(ByteView bytes) {
    if (error_ || bytes.empty()) return;
    // Then a client need not wait for the counting and logging that follow its reply.
    const bool leaves_at_once = kind_ == DescriptorKind::tcp_accepted && reactor_.is_event_alone();
    if (output_.empty()) reactor_.after_batch(shared_from_this());
    output_.insert(output_.end(), bytes.begin(), bytes.end());
    if (kind_ == DescriptorKind::frames) frame_sizes_.push_back(bytes.size());
    if (leaves_at_once) flush();
  }

  void flush() override {
    while (!output_.empty() && descriptor_ && !connecting_ && !awaiting_room_ && !error_) {
      const ssize_t written = write_some();
      if (written >= 0) {
        output_.erase(output_.begin(), output_.begin() + written);
      } else if (errno == EAGAIN) {
        awaiting_room_ = true;
      } else if (errno != EINTR) {
        fail_with(last_error());
      }
    }
    if (output_.empty() && output_.capacity() > read_size) output_ = Bytes{};
    if (wants_drained_ && output_.empty() && handler_ != nullptr) findings_.fire_soon();
    watch();
  }

  void notify_when_drained() {
    wants_drained_ = true;
    if (output_.empty()) findings_.fire_soon();
  }

  void pause_reading(bool paused) {
    if (std::exchange(paused_, paused) != paused) reactor_.after_batch(shared_from_this());
  }

  std::size_t unsent() const {
    return output_.size() + (kind_ == DescriptorKind::tty && descriptor_ ? queued_output(descriptor_.get()) : 0);
  }

  Endpoint local, peer;

 private:
  static constexpr std::size_t read_size = 4096;

  bool is_socket() const {
    return kind_ != DescriptorKind::bytes && kind_ != DescriptorKind::tty && kind_ != DescriptorKind::frames;
  }
  bool is_reading() const { return !connecting_ && !paused_ && !ended_ && !error_; }

  /// Errors are always reported. While nothing reads, that must happen only once, which `EPOLLET` sees to.
  void watch() {
    if (handler_ == nullptr || error_) return;
    std::uint32_t events = is_reading() ? EPOLLIN : EPOLLET;
    if (connecting_ || awaiting_room_) events |= EPOLLOUT;
    if (events == watched_) return;
    StreamSet& streams = reactor_.streams();
    const int number = descriptor_.get();
    if (!(watched_ == 0 ? streams.add(*this, number, events) : streams.change(*this, number, events))) {
      return fail_with(last_error());
    }
    watched_ = events;
  }

  void stop_watching() {
    if (std::exchange(watched_, 0) != 0) reactor_.streams().remove(*this, descriptor_.get());
  }

  void on_ready(std::uint32_t events) override {
    const auto self = shared_from_this();
    constexpr std::uint32_t broken = EPOLLERR | EPOLLHUP;
    if ((events & (EPOLLOUT | broken)) != 0 && std::exchange(awaiting_room_, false)) reactor_.after_batch(self);
    if (connecting_) {
      finish_connecting();
    } else if (is_reading()) {
      if ((events & (EPOLLIN | broken)) != 0) read();
    } else if ((events & EPOLLERR) != 0 && is_socket()) {
      check_socket();  // a reset must stop that client's queued requests, even while nothing reads from it
    }
    reactor_.finish_event();
  }

  void check_socket() {
    if (const int error = socket_error(descriptor_.get())) fail_with(std::generic_category().message(error));
  }

  void finish_connecting() {
    check_socket();
    if (error_) return;
    connecting_ = false;
    note_endpoints();
    // With no listener, a connection to a port of this host can meet itself, and would echo every request.
    if (kind_ == DescriptorKind::tcp_outgoing && local == peer) return fail_with("Connection refused");
    flush();
    handler_->on_open();
  }

  void note_endpoints() {
    local = local_endpoint_of(descriptor_.get());
    peer = peer_endpoint_of(descriptor_.get());
  }

  ssize_t write_some() {
    if (is_socket()) return ::send(descriptor_.get(), output_.data(), output_.size(), MSG_NOSIGNAL);
    if (kind_ != DescriptorKind::frames) return ::write(descriptor_.get(), output_.data(), output_.size());
    const auto frame_size = static_cast<ssize_t>(frame_sizes_.front());
    if (::write(descriptor_.get(), output_.data(), frame_size) < 0) return -1;
    frame_sizes_.erase(frame_sizes_.begin());
    return frame_size;
  }

  void read() {
    std::array<std::uint8_t, read_size> input;
    // `read` would serve for sockets too, but takes a longer way through the kernel.
    const ssize_t size = is_socket() ? ::recv(descriptor_.get(), input.data(), input.size(), 0)
                                     : ::read(descriptor_.get(), input.data(), input.size());
    if (size > 0) return handler_->on_data({input.data(), static_cast<std::size_t>(size)});
    if (size == 0) {
      ended_ = true;
      watch();
      handler_->on_end();
    } else if (errno != EAGAIN && errno != EINTR) {
      fail_with(last_error());
    }
  }

  void fail_with(std::string cause) {
    if (handler_ != nullptr) findings_.fire_soon();
    if (!error_) error_ = std::move(cause);
    output_.clear();
    stop_watching();
  }

  void report_findings() {
    const auto self = shared_from_this();
    if (handler_ == nullptr) return;
    if (error_) return std::exchange(handler_, nullptr)->on_error(*error_);
    if (output_.empty() && std::exchange(wants_drained_, false)) handler_->on_drained();
  }

  Reactor& reactor_;
  Descriptor descriptor_;
  DescriptorKind kind_;
  Stream::Handler* handler_ = nullptr;
  std::uint32_t watched_ = 0;  ///< the events that the set reports, or 0 while it is no member
  Bytes output_;
  std::vector<std::size_t> frame_sizes_;
  std::optional<std::string> error_;
  bool connecting_;
  bool paused_ = false;
  bool ended_ = false;
  bool discarded_ = false;
  bool awaiting_room_ = false;
  bool wants_drained_ = false;
  Timer findings_;  ///< carries what a call found out over to an event of its own
};

class DescriptorStream final : public Stream {
 public:
  DescriptorStream(Reactor& reactor, Expected<Descriptor> descriptor, DescriptorKind kind)
      : state_{std::make_shared<StreamState>(reactor, std::move(descriptor), kind)} {}
  ~DescriptorStream() override { state_->close(); }

  void start(Handler& handler) override { state_->start(handler); }
  void write(ByteView bytes) override { state_->write(bytes); }
  std::size_t unsent() const override { return state_->unsent(); }
  void discard_unsent() override { state_->discard_unsent(); }
  void notify_when_drained() override { state_->notify_when_drained(); }
  void pause_reading(bool paused) override { state_->pause_reading(paused); }
  Endpoint local_endpoint() const override { return state_->local; }
  Endpoint peer_endpoint() const override { return state_->peer; }

 private:
  std::shared_ptr<StreamState> state_;
};

}  // namespace

StreamPtr make_descriptor_stream(Reactor& reactor, Expected<Descriptor> descriptor, DescriptorKind kind) {
  return std::make_unique<DescriptorStream>(reactor, std::move(descriptor), kind);
}

}  // namespace mbp::io
