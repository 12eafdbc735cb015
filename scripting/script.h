#pragma once

#include <map>

#include "scripting/registers.h"
#include "scripting/sandbox.h"

namespace mbp::scripting {

/// A running script, with its registers, timers and open requests. Whatever goes wrong with it ends the process.
class Script {
 public:
  static constexpr std::size_t max_timers = 256;
  static constexpr std::size_t max_open_requests = 16;
  /// In one call, and waiting for the line.
  static constexpr std::size_t max_unsent = 64 << 10;
  static constexpr std::size_t max_log_lines_a_second = 20;
  static constexpr std::size_t max_log_line_size = 300;

  /// The script's surroundings: the bridge, or a recording. None of these may call back.
  class Host {
   public:
    virtual TimePoint now() const = 0;
    virtual void write(std::string_view bytes) = 0;
    /// `answer` must follow once.
    virtual void request(std::uint16_t id, std::string_view path, const modbus::Pdu& pdu) = 0;
    virtual void log(std::string_view text) = 0;

   protected:
    ~Host() = default;
  };

  Script(Host& host, Sandbox::Stop on_fault);

  /// Runs the file, and then its `on_start`.
  void start(std::string_view text);
  void receive(std::string_view bytes);
  /// A write is answered once `on_write` has returned.
  modbus::Pdu serve(const modbus::Pdu& request);
  /// `problem` is empty unless `reply` is an exception.
  void answer(std::uint16_t id, const modbus::Pdu& reply, std::string_view problem);

  /// `never` if there is none.
  TimePoint next_timer() const;
  void run_next_timer();

  const Registers& registers() const { return registers_; }

 private:
  /// What a script may call.
  struct Library;

  struct Timer {
    std::int64_t id = 0;
    Duration period{};  ///< zero: once
    int function = 0;   ///< in Lua's registry
  };

  bool push_handler(const char* name);
  void call(int arguments);

  Host& host_;
  Sandbox sandbox_;
  TimePoint started_;
  Registers registers_;
  std::multimap<TimePoint, Timer> timers_;
  std::int64_t last_timer_ = 0;
  std::map<std::uint16_t, int> open_requests_;  ///< each one's function, in Lua's registry
  std::uint16_t last_request_ = 0;
  std::size_t written_in_call_ = 0;
  TimePoint log_second_ends_;
  std::size_t log_lines_ = 0;
};

/// The bytes of a Lua string, and the reverse.
inline ByteView bytes_of(std::string_view text) {
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

inline std::string_view text_of(ByteView bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

}  // namespace mbp::scripting
