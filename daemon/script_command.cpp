#include "daemon/script_command.h"

#include <fmt/format.h>
#include <unistd.h>

#include <charconv>
#include <deque>
#include <iostream>

#include "base/text.h"
#include "daemon/commands.h"
#include "modbus/functions.h"
#include "routing/rules/target.h"
#include "scripting/script.h"
#include "scripting/supervisor.h"

namespace mbp::daemon {
namespace {

const char* replayed_file = "";

/// Safe in a signal handler.
void print_fault_and_exit(std::uint32_t line, std::string_view message) {
  std::array<char, 16> place{':'};
  const char* place_end = line == 0 ? place.data() : std::to_chars(&place[1], &place.back(), line).ptr;
  for (const std::string_view part :
       std::initializer_list<std::string_view>{replayed_file, {place.data(), place_end}, ": ", message}) {
    for (const char letter : part) {
      const char shown = static_cast<unsigned char>(letter) < ' ' ? '?' : letter;
      if (::write(STDERR_FILENO, &shown, 1) < 0) ::_exit(exit_failed);
    }
  }
  [[maybe_unused]] const ssize_t written = ::write(STDERR_FILENO, "\n", 1);
  ::_exit(exit_failed);
}

/// As a Lua string, so that it can be pasted into a script.
std::string lua_literal(std::string_view bytes) {
  std::string text = "\"";
  for (const unsigned char byte : bytes) {
    if (byte == '\r' || byte == '\n') {
      text += byte == '\r' ? "\\r" : "\\n";
    } else if (byte < ' ' || byte > '~' || byte == '"' || byte == '\\') {
      text += fmt::format("\\x{:02X}", byte);
    } else {
      text += static_cast<char>(byte);
    }
  }
  return text + '"';
}

struct ClientWrite {
  Milliseconds time;
  modbus::Pdu request;
};

/// "500:10=1,2"
Expected<ClientWrite> parse_client_write(std::string_view text) {
  constexpr std::size_t most_values = 123;
  const auto malformed = fail("--write: {} is not MS:ADDRESS=VALUE[,VALUE...], as in 500:10=1", quote(text));
  const auto sides = split(text, '=');
  if (sides.size() != 2) return malformed;
  const auto place = split(sides[0], ':');
  const auto values = split(sides[1], ',');
  if (place.size() != 2 || values.size() > most_values) return malformed;
  const auto time = parse_decimal(place[0], 86'400'000);
  const auto address = parse_decimal(place[1], 65535);
  if (!time || !address) return malformed;
  if (*address + values.size() > scripting::Registers::count) return fail("--write: {} goes past 65535", quote(text));

  modbus::Pdu request{modbus::function::write_registers};
  request.append_word(*address);
  request.append_word(values.size());
  request.append_byte(low_byte(2 * values.size()));
  for (const std::string_view each : values) {
    const auto value = parse_decimal(each, 65535);
    if (!value) return malformed;
    request.append_word(*value);
  }
  return ClientWrite{Milliseconds{*time}, request};
}

/// Runs a script on a clock of its own, and prints all that goes in and out. Nothing is opened or sent.
class ScriptReplay final : scripting::Script::Host {
 public:
  virtual ~ScriptReplay() = default;

  void add_recording(std::string_view bytes, Milliseconds interval, std::optional<std::size_t> piece_size) {
    constexpr std::size_t longest_line = 256;
    for (TimePoint time = start + interval; !bytes.empty(); time += interval) {
      const std::string_view ahead = bytes.substr(0, longest_line);
      const std::size_t line_end = ahead.find_first_not_of("\r\n", ahead.find_first_of("\r\n\x03"));
      const bool ends_with_etx = line_end < ahead.size() && ahead[line_end] == '\x03';
      const std::size_t size = piece_size.value_or(std::min(line_end, ahead.size()) + (ends_with_etx ? 1 : 0));
      const std::string_view piece = bytes.substr(0, size);
      bytes.remove_prefix(piece.size());
      inputs_.emplace(time, [this, piece] {
        show("on_data", lua_literal(piece));
        script_.receive(piece);
      });
    }
  }

  void add_write(const ClientWrite& client) {
    inputs_.emplace(start + client.time, [this, request = client.request] {
      show("on_write", fmt::format("{}", request.word(1)));
      script_.serve(request);
    });
  }

  void add_reply(const modbus::Pdu& reply) { replies_.push_back(reply); }

  /// By default, until a second after the last input.
  void run(std::string_view text, std::optional<std::uint32_t> until_ms) {
    const TimePoint last_input = inputs_.empty() ? start : inputs_.rbegin()->first;
    const TimePoint end = until_ms ? start + Milliseconds{*until_ms} : last_input + 1s;
    script_.start(text);
    for (show_changed_registers(); std::cout; show_changed_registers()) {
      const TimePoint next_input = inputs_.empty() ? never : inputs_.begin()->first;
      time_ = std::min(next_input, script_.next_timer());
      if (time_ > end) return;
      if (time_ == script_.next_timer()) {
        script_.run_next_timer();
      } else {
        inputs_.extract(inputs_.begin()).mapped()();
      }
    }
  }

 private:
  static constexpr TimePoint start{};
  static constexpr Duration reply_time = 10ms;

  TimePoint now() const override { return time_; }
  void write(std::string_view bytes) override { show("port.write", lua_literal(bytes)); }
  void log(std::string_view text) override { show("log", printable(text)); }

  void request(std::uint16_t id, std::string_view path, const modbus::Pdu& pdu) override {
    const auto route = routing::Route::parse(path, 1);
    if (!route) scripting::Sandbox::stop(scripting::Sandbox::line(), route.error());
    show("request", fmt::format("{}  {}", route->to_string(), to_hex(pdu.bytes(), " ")));
    inputs_.emplace(time_ + reply_time, [this, id, pdu] {
      const modbus::Outcome outcome = next_reply(pdu);
      const modbus::Pdu reply = modbus::reply_for(pdu, outcome);
      show("reply", to_hex(reply.bytes(), " "));
      script_.answer(id, reply, scripting::problem_text(outcome));
    });
  }

  modbus::Outcome next_reply(const modbus::Pdu& pdu) {
    if (replies_.empty()) return modbus::failure(modbus::Cause::no_route, "no --reply is left");
    const modbus::Pdu reply = replies_.front();
    replies_.pop_front();
    if (reply.size() > 1 && modbus::answers(pdu, reply)) return reply;
    return modbus::failure(modbus::Cause::bad_reply, "--reply " + reply.to_string());
  }

  /// One line for each run of neighbours.
  void show_changed_registers() {
    const std::vector<std::uint16_t>& values = script_.registers().values;
    if (values == shown_) return;
    for (std::size_t first = 0, end = 0; first < values.size(); first = end + 1) {
      for (end = first; end < values.size() && values[end] != shown_[end];) ++end;
      if (end > first)
        show("registers", fmt::format("{}: {}", first, fmt::join(&values[first], values.data() + end, " ")));
    }
    shown_ = values;
  }

  /// Flushed, since a fault ends the process at once.
  void show(std::string_view what, std::string_view details) const {
    std::cout << fmt::format("{:>7} ms  {:<10}  {}\n", (time_ - start) / 1ms, what, details) << std::flush;
  }

  TimePoint time_ = start;
  std::multimap<TimePoint, std::function<void()>> inputs_;
  std::deque<modbus::Pdu> replies_;
  std::vector<std::uint16_t> shown_ = scripting::Registers{}.values;
  scripting::Script script_{*this, print_fault_and_exit};
};

Expected<void> replay_script(const ScriptArguments& arguments) {
  const auto text = read_file(arguments.script);
  if (!text) return unexpected(text.error());
  if (const auto fault = scripting::find_fault(*text)) return unexpected(fault->to_string(arguments.script));
  Expected<std::string> recording;
  if (arguments.recording) recording = read_file(*arguments.recording == "-" ? "/dev/stdin" : *arguments.recording);
  if (!recording) return unexpected(recording.error());

  replayed_file = arguments.script.c_str();
  ScriptReplay replay;
  replay.add_recording(*recording, Milliseconds{arguments.interval_ms}, arguments.piece_size);
  for (const std::string& each : arguments.writes) {
    const auto client = parse_client_write(each);
    if (!client) return unexpected(client.error());
    replay.add_write(*client);
  }
  for (const std::string& each : arguments.replies) {
    const auto reply = modbus::Pdu::parse(each);
    if (!reply) return fail("--reply: {}", reply.error());
    replay.add_reply(*reply);
  }
  replay.run(*text, arguments.until_ms);
  return {};
}

}  // namespace

int script_command(const ScriptArguments& arguments) {
  const auto replayed = replay_script(arguments);
  if (replayed) return exit_done;
  std::cerr << printable(replayed.error()) << '\n';
  return exit_bad_input;
}

}  // namespace mbp::daemon
