#include "scripting/supervisor.h"

#include "base/log.h"
#include "base/text.h"
#include "scripting/script.h"

namespace mbp::scripting {

using State = Status::State;

Supervisor::Supervisor(io::Runtime& runtime, std::string name, Source source, modbus::LineSettings line, Owner& owner,
                       Launch launch)
    : runtime_{runtime},
      name_{std::move(name)},
      source_{std::move(source)},
      line_settings_{std::move(line)},
      owner_{owner},
      launch_{std::move(launch)},
      status_{.file = source_.path.written},
      timer_{runtime, [this] { on_timer(); }},
      line_{runtime, line_settings_, {}, line_status_, *this} {}

std::optional<modbus::Failure> Supervisor::outage() const {
  using modbus::Cause;
  if (!line_status_.open && !line_status_.starting) return modbus::Failure{Cause::port_down, line_status_.problem};
  if (!is_recovering_ || !status_.last_fault) return std::nullopt;
  return modbus::Failure{Cause::script_failed, status_.last_fault->place_in(status_.file)};
}

Status Supervisor::status() const {
  Status report = status_;
  if (report.last_fault) report.since_last_fault = runtime_.now() - failed_;
  if (report.state == State::failed) report.restart_in = std::max<Duration>(timer_.deadline() - runtime_.now(), 0s);
  return report;
}

void Supervisor::serve(const modbus::Pdu& request) {
  is_serving_ = true;
  timer_.fire_after(longest_silence);
  send({.kind = Message::Kind::serve, .bytes = std::string{text_of(request.bytes())}});
}

void Supervisor::answer(std::uint16_t id, const modbus::Pdu& request, const modbus::Outcome& outcome) {
  send({.kind = Message::Kind::answer,
        .id = id,
        .text = problem_text(outcome),
        .bytes = std::string{text_of(modbus::reply_for(request, outcome).bytes())}});
}

void Supervisor::send(const Message& message) {
  if (process_.stream) process_.stream->write(bytes_of(message.encode()));
}

void Supervisor::on_opened() {
  if (status_.state == State::waiting_for_line) start();
}

void Supervisor::on_bytes(ByteView bytes) {
  ++line_status_.frames_received;
  if (!process_.stream) return;
  const std::size_t allowed = max_unread + (status_.state == State::starting ? source_.text.size() : 0);
  if (process_.stream->unsent() > allowed) return stop({0, "its line brings data faster than it takes them"});
  send({.kind = Message::Kind::data, .bytes = std::string{text_of(bytes)}});
}

void Supervisor::on_closed() {
  end_process();
  // A line that comes and goes must not shorten a failed script's pause.
  if (status_.state != State::failed) {
    status_.state = State::waiting_for_line;
    timer_.cancel();
  }
  owner_.on_stopped();
}

void Supervisor::on_timer() {
  if (status_.state != State::failed) {
    return stop({0, fmt::format("its process has not answered for {} s", longest_silence.count())});
  }
  status_.state = State::waiting_for_line;
  if (line_.can_write()) start();
}

void Supervisor::start() {
  status_.state = State::starting;
  started_ = runtime_.now();
  auto launched = launch_(runtime_);
  if (!launched) return stop({0, launched.error()});
  process_ = std::move(*launched);
  process_.stream->start(*this);
  send({.kind = Message::Kind::source, .text = source_.text});
  timer_.fire_after(longest_silence);
}

void Supervisor::on_data(ByteView bytes) {
  reader_.add(text_of(bytes));
  while (const auto message = reader_.next()) {
    if (auto fault = handle(*message)) return stop(std::move(*fault));
  }
  if (reader_.is_lost()) stop({0, "its process sent nonsense"});
}

void Supervisor::on_error(const std::string& /*cause*/) {
  stop({0, "its process has ended"});
}

std::optional<Fault> Supervisor::handle(const Message& message) {
  const bool has_pdu = !message.bytes.empty() && message.bytes.size() <= modbus::max_pdu_size;
  switch (message.kind) {
    case Message::Kind::started:
      timer_.cancel();
      status_.state = State::running;
      if (std::exchange(is_recovering_, false)) log::info("{}: {} runs again", name_, status_.file);
      owner_.on_started();
      return std::nullopt;
    case Message::Kind::reply:
      if (!has_pdu || !std::exchange(is_serving_, false)) break;
      timer_.cancel();
      owner_.on_reply(modbus::Pdu{bytes_of(message.bytes)});
      return std::nullopt;
    case Message::Kind::write:
      return write_to_line(message);
    case Message::Kind::request:
      if (!has_pdu) break;
      if (auto taken = owner_.on_request(message.id, message.text, modbus::Pdu{bytes_of(message.bytes)}); !taken) {
        return Fault{message.line, std::move(taken.error())};
      }
      return std::nullopt;
    case Message::Kind::log:
      if (status_.log.size() == log_lines_kept) status_.log.erase(status_.log.begin());
      status_.log.push_back(printable(message.text));
      log::info("{}: {}: {}", name_, status_.file, message.text);
      return std::nullopt;
    case Message::Kind::fault:
      return Fault{message.line, message.text};
    default:
      break;
  }
  return Fault{0, "its process sent nonsense"};
}

std::optional<Fault> Supervisor::write_to_line(const Message& message) {
  if (line_.unsent() + message.bytes.size() > Script::max_unsent) {
    line_.renew();
    return Fault{message.line, fmt::format("it writes faster than its line carries, and {} KiB were waiting",
                                           Script::max_unsent >> 10)};
  }
  ++line_status_.frames_sent;
  line_.write(bytes_of(message.bytes));
  return std::nullopt;
}

void Supervisor::stop(Fault fault) {
  end_process();
  failed_ = runtime_.now();
  if (failed_ - started_ >= sound_run) pause_ = first_pause;
  const std::string cause = fault.to_string(status_.file);
  log::error("{}: {}; it starts again in {} s", name_, cause, pause_ / 1s);
  timer_.fire_at(failed_ + pause_);
  pause_ = std::min(2 * pause_, longest_pause);

  status_.state = State::failed;
  status_.last_fault = std::move(fault);
  ++status_.failures;
  is_recovering_ = true;
  owner_.on_failed(cause);
  owner_.on_stopped();
}

void Supervisor::end_process() {
  process_ = {};
  reader_ = {};
  is_serving_ = false;
}

std::string problem_text(const modbus::Outcome& outcome) {
  if (!outcome) return outcome.error().to_string();
  if (!outcome->is_exception()) return {};
  return fmt::format("the destination answered with exception {:02X}", static_cast<int>(outcome->exception_code()));
}

}  // namespace mbp::scripting
