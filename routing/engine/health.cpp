#include "routing/engine/health.h"

#include <algorithm>

namespace mbp::routing {
namespace {

/// One silence may be a lost frame.
constexpr int silences_that_prove = 2;
/// Of requests that it never answered, where nothing that it did answer has been tried.
constexpr int silences_of_new_requests = 4;
/// How many functions may each have a first try at a destination that has never answered.
constexpr std::size_t functions_to_try = 3;

/// The others blame the request.
bool tells_of_breakdown(modbus::Exception code) {
  return code > modbus::Exception::illegal_value;
}

}  // namespace

bool is_silence(const modbus::Failure& failure) {
  constexpr std::uint8_t no_response = 0x01;
  constexpr std::uint8_t node_offline = 0x03;
  constexpr std::uint8_t slave_down = 0x06;
  if (failure.blames_link) return false;
  switch (failure.cause) {
    case modbus::Cause::timeout:
    case modbus::Cause::absent:
      return true;
    case modbus::Cause::bad_reply:
      return failure.only_noise;
    case modbus::Cause::routing_failed: {
      const std::uint8_t reason = low_byte(failure.mstr_code);
      return reason == no_response || reason == node_offline || reason == slave_down;
    }
    default:
      return false;
  }
}

Health::Standing Health::standing_of(const modbus::Pdu& request, Duration timeout) const {
  if (is_set_aside_ || (is_silent() && !has_ever_answered())) {
    if (!silence_speaks_against(request, timeout)) return Standing::trusted;
    return is_set_aside_ ? Standing::set_aside : Standing::doubtful;
  }
  return is_ignored(request) ? Standing::doubtful : Standing::trusted;
}

bool Health::silence_speaks_against(const modbus::Pdu& request, Duration timeout) const {
  if (!silence_.was_reported && timeout > silence_.longest_wait) return false;
  if (has_ever_answered()) return silence_.had_known_request || !has_answered(request);
  return silence_.functions[request.function()] || silence_.functions.count() >= functions_to_try;
}

bool Health::has_answered(const modbus::Pdu& request) const {
  const RequestRecord* record = requests_.find(request);
  return record != nullptr && record->was_answered;
}

bool Health::is_ignored(const modbus::Pdu& request) const {
  const RequestRecord* record = requests_.find(request);
  if (record == nullptr || record->silences < silences_that_prove) return false;
  // To refuse a write, or a read that used to work, takes more than bad luck on a noisy line.
  return record->silences > silences_that_prove || (!record->was_answered && modbus::is_harmless(request));
}

std::optional<modbus::Pdu> Health::known_read() const {
  return known_read_ ? std::optional{read_with_key(*known_read_)} : std::nullopt;
}

void Health::note_reply(const modbus::Pdu& request, bool is_repeatable, TimePoint now) {
  // What made it fail may have made the others fail too, such as a slave behind a gateway that was off.
  if (is_ignored(request)) forgive();
  note_life(now);
  requests_[request] = {.was_answered = true};
  const auto count_in = [](RequestKey key) { return static_cast<std::uint16_t>(key); };
  const RequestKey key = key_of(request);
  if (is_repeatable && count_in(key) <= count_in(known_read_.value_or(key))) known_read_ = key;
  if (!is_repeatable && known_read_ == key) known_read_.reset();
}

void Health::note_life(TimePoint now) {
  if (is_set_aside_) forgive();
  silence_ = {};
  last_sign_of_life_ = now;
}

void Health::forgive() {
  is_set_aside_ = false;
  silence_ = {};
  for (auto& row : requests_) row.value.silences = 0;
}

void Health::note_ignored(const modbus::Pdu& request, TimePoint sent, TimePoint now) {
  last_full_wait_ = now;
  RequestRecord& record = requests_[request];
  if (sent < record.last_silence) return;  // trips that were out together are one piece of evidence
  record.silences = std::min(record.silences, silences_that_prove) + 1;
  record.last_silence = now;
}

void Health::note_silence(const modbus::Pdu& request, const Silence& silence, TimePoint now) {
  const bool was_expected = has_ever_answered() && !is_set_aside_ && !is_silent() && is_ignored(request);
  if (silence.wait != Silence::Wait::cut_short) note_ignored(request, silence.sent, now);
  if (was_expected || last_sign_of_life_ > silence.sent) return;

  if (silence.sent >= silence_.last) {
    silence_.count = std::min(silence_.count + 1, silences_of_new_requests);
    silence_.last = now;
  }
  silence_.was_reported = silence.wait == Silence::Wait::reported;
  silence_.longest_wait = std::max(silence_.longest_wait, silence.allowed);
  silence_.functions.set(request.function());
  if (silence.wait == Silence::Wait::cut_short) return;
  silence_.had_known_request = silence_.had_known_request || has_answered(request);
  const bool is_telling = silence_.had_known_request || !has_ever_answered();
  if (silence_.count >= (is_telling ? silences_that_prove : silences_of_new_requests)) is_set_aside_ = true;
}

void Health::count(const modbus::Outcome& outcome, TimePoint now) {
  if (outcome) {
    ++replies_;
    if (outcome->is_exception() && tells_of_breakdown(outcome->exception_code())) ++breakdowns_;
    last_reply_ = now;
    failed_last_ = false;
    return;
  }
  const modbus::Failure& failure = outcome.error();
  const bool was_tried = exception_for(failure.cause) == modbus::Exception::target_failed ||
                         failure.cause == modbus::Cause::unreachable;  // a gateway has refused it
  if (!was_tried || failure.blames_link) return;
  ++failures_;
  last_failure_ = failure;
  failed_last_ = true;
}

std::optional<modbus::Failure> Health::failure_to_connect() const {
  if (!failed_last_ || !last_failure_ || last_failure_->cause != modbus::Cause::connect_failed) return std::nullopt;
  return last_failure_;
}

void Health::fill(DestinationReport& report, TimePoint now) const {
  report.health = is_set_aside_ ? "suspect" : failed_last_ ? "failing" : last_reply_ ? "ok" : "unknown";
  report.replies = replies_;
  report.failures = failures_;
  if (last_failure_) report.last_failure = last_failure_->to_string();
  if (last_reply_) report.since_last_reply = now - *last_reply_;
}

}  // namespace mbp::routing
