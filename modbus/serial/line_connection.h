#pragma once

#include "io/runtime.h"
#include "modbus/serial_settings.h"

namespace mbp::modbus {

/// Keeps a tty or a connection to a terminal server open, for as long as it lives.
class LineConnection final : io::Stream::Handler {
 public:
  static constexpr Duration first_retry = 100ms;
  static constexpr Duration longest_retry = 1s;
  static constexpr Duration connect_limit = 5s;

  /// Called from the event loop only.
  class Listener {
   public:
    virtual void on_opened() = 0;
    virtual void on_bytes(ByteView bytes) = 0;
    virtual void on_closed() = 0;

   protected:
    ~Listener() = default;
  };

  /// Keeps `open` and `problem` of `status` up to date. A tty that is there is open on return.
  LineConnection(io::Runtime& runtime, const LineSettings& settings, LineOpener opener, LineStatus& status,
                 Listener& listener);

  /// The line as the settings name it, and the device file or address that this last led to.
  std::array<std::string, 2> names() const { return {settings_.name(), real_name_}; }

  bool can_write() const { return state_ == State::open; }
  /// Whether what was written before is still with us or with the driver.
  bool is_stalled() const { return can_write() && stream_->unsent() > 0; }
  std::size_t unsent() const { return stream_ ? stream_->unsent() : 0; }
  void write(ByteView bytes) { stream_->write(bytes); }
  /// Drops what is unsent and opens the line anew. It counts as open unless that fails.
  void renew();

 private:
  enum class State { closed, connecting, just_opened, open };

  void on_timer();
  void open();
  void connect(Endpoint endpoint);
  void fail_and_retry(const std::string& problem);

  void on_open() override;
  void on_data(ByteView bytes) override;
  void on_error(const std::string& cause) override;

  io::Runtime& runtime_;
  const LineSettings& settings_;
  LineOpener opener_;
  LineStatus& status_;
  Listener& listener_;
  std::string real_name_ = settings_.name();
  State state_ = State::closed;
  io::StreamPtr stream_;
  io::ActivityPtr lookup_;
  Duration retry_ = first_retry;
  std::string logged_problem_;  ///< until bytes arrive again, so that a line that flaps does not fill the log
  io::Timer timer_;
};

}  // namespace mbp::modbus
