#pragma once

#include "modbus/failure.h"
#include "modbus/serial/line_connection.h"
#include "scripting/messages.h"
#include "scripting/process.h"
#include "scripting/status.h"

namespace mbp::scripting {

/// The data path's end of a script. It keeps the line open, runs the script's process for as long as the line is open,
/// passes bytes between the two, and starts the script again after a failure. It never waits for the process.
class Supervisor final : modbus::LineConnection::Listener, io::Stream::Handler {
 public:
  static constexpr Duration first_pause = 1s;
  static constexpr Duration longest_pause = 30s;
  /// A script that has run this long gets the first pause again.
  static constexpr Duration sound_run = 60s;
  /// The process bounds each call itself. This is for one that cannot, as when it has been suspended.
  static constexpr Seconds longest_silence{30};
  static constexpr std::size_t max_unread = 64 << 10;
  static constexpr std::size_t log_lines_kept = 20;

  /// Called from the event loop only.
  class Owner {
   public:
    virtual void on_started() = 0;
    /// Ends what `serve` began.
    virtual void on_reply(const modbus::Pdu& reply) = 0;
    /// `answer` must follow, unless the script stops first. An error stops it.
    virtual Expected<void> on_request(std::uint16_t id, std::string_view path, const modbus::Pdu& request) = 0;
    /// "scale.lua:12: the message". `on_stopped` follows.
    virtual void on_failed(const std::string& cause) = 0;
    /// Its registers and open requests are gone, and `outage` says why.
    virtual void on_stopped() = 0;

   protected:
    ~Owner() = default;
  };

  using Launch = std::function<Expected<Process>(io::Runtime&)>;

  /// `name` starts each line of the log.
  Supervisor(io::Runtime& runtime, std::string name, Source source, modbus::LineSettings line, Owner& owner,
             Launch launch = launch_process);
  virtual ~Supervisor() = default;

  /// Why it is no use waiting for the registers, if so.
  std::optional<modbus::Failure> outage() const;
  bool can_serve() const { return status_.state == Status::State::running && !is_serving_; }
  /// Only when `can_serve`.
  void serve(const modbus::Pdu& request);
  void answer(std::uint16_t id, const modbus::Pdu& request, const modbus::Outcome& outcome);

  Status status() const;
  const modbus::LineStatus& line_status() const { return line_status_; }

 private:
  void on_opened() override;
  void on_bytes(ByteView bytes) override;
  void on_closed() override;

  void on_data(ByteView bytes) override;
  void on_error(const std::string& cause) override;

  void on_timer();
  void start();
  void send(const Message& message);
  std::optional<Fault> handle(const Message& message);
  std::optional<Fault> write_to_line(const Message& message);
  void stop(Fault fault);
  void end_process();

  io::Runtime& runtime_;
  std::string name_;
  Source source_;
  modbus::LineSettings line_settings_;
  Owner& owner_;
  Launch launch_;

  Status status_;
  bool is_serving_ = false;
  bool is_recovering_ = false;  ///< it has failed, and not got through `on_start` since
  TimePoint started_, failed_;
  Duration pause_ = first_pause;
  Process process_;
  MessageReader reader_;
  io::Timer timer_;  ///< the restart, or the end of the wait for the process
  modbus::LineStatus line_status_;
  modbus::LineConnection line_;
};

/// What a script is told beside a reply: why that is an exception, or nothing.
std::string problem_text(const modbus::Outcome& outcome);

}  // namespace mbp::scripting
