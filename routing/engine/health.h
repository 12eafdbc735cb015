#pragma once

#include "modbus/failure.h"
#include "routing/engine/request_table.h"
#include "routing/reports.h"

namespace mbp::routing {

/// What the evidence says of one destination: whether it is there, and which requests it ignores.
class Health {
 public:
  enum class Standing {
    trusted,    ///< nothing speaks against this request
    doubtful,   ///< it has gone unanswered, but the destination is not known to be dead
    set_aside,  ///< the destination is
  };

  /// A trip that brought no reply.
  struct Silence {
    enum class Wait {
      cut_short,  ///< the bridge stopped waiting early
      full,       ///< the bridge waited for as long as it ever would for this request
      reported,   ///< the line, a gateway or the network said so, whatever the bridge would have waited
    };

    TimePoint sent;
    Wait wait = Wait::full;
    Duration allowed{};  ///< the wait, unless it was reported
  };

  /// How its trips have ended so far.
  struct Tally {
    std::uint64_t replies = 0;
    std::uint64_t faults = 0;  ///< failures, and exceptions which say that it cannot do its work
  };

  Standing standing_of(const modbus::Pdu& request, Duration timeout) const;
  bool is_set_aside() const { return is_set_aside_; }
  bool has_ever_answered() const { return last_sign_of_life_.has_value(); }
  bool has_answered(const modbus::Pdu& request) const;
  /// Whether a trip has brought nothing since the last sign of life.
  bool is_silent() const { return silence_.count > 0; }
  /// The smallest read that it has answered and that may be repeated.
  std::optional<modbus::Pdu> known_read() const;
  Duration longest_wait() const { return silence_.longest_wait; }
  TimePoint last_full_wait() const { return last_full_wait_; }

  /// `is_repeatable`: a plain read that the bridge may send unasked.
  void note_reply(const modbus::Pdu& request, bool is_repeatable, TimePoint now);
  /// Something came from the destination, but no answer.
  void note_life(TimePoint now);
  /// `request` held the line for nothing, though the destination may be there.
  void note_ignored(const modbus::Pdu& request, TimePoint sent, TimePoint now);
  void note_silence(const modbus::Pdu& request, const Silence& silence, TimePoint now);
  /// For a silent destination that has never answered, when a second try would cost others too much.
  void set_aside() { is_set_aside_ = true; }
  /// There is reason to think that it is back.
  void forgive();

  /// For the report and for backups. It has no say in `standing_of`.
  void count(const modbus::Outcome& outcome, TimePoint now);
  const std::optional<modbus::Failure>& last_failure() const { return last_failure_; }
  std::optional<TimePoint> last_reply() const { return last_reply_; }
  Tally tally() const { return {replies_, failures_ + breakdowns_}; }
  /// If that is how the latest try has ended.
  std::optional<modbus::Failure> failure_to_connect() const;
  void fill(DestinationReport& report, TimePoint now) const;

 private:
  struct RequestRecord {
    bool was_answered = false;
    int silences = 0;  ///< in a row
    TimePoint last_silence;
  };

  /// Since the last sign of life.
  struct SilenceRecord {
    int count = 0;
    TimePoint last;
    bool was_reported = false;       ///< the latest
    bool had_known_request = false;  ///< one that it used to answer
    Duration longest_wait{};
    modbus::FunctionSet functions;
  };

  bool is_ignored(const modbus::Pdu& request) const;
  bool silence_speaks_against(const modbus::Pdu& request, Duration timeout) const;

  RequestTable<RequestRecord> requests_;
  SilenceRecord silence_;
  bool is_set_aside_ = false;
  std::optional<TimePoint> last_sign_of_life_;
  TimePoint last_full_wait_;
  std::optional<RequestKey> known_read_;

  std::uint64_t replies_ = 0, failures_ = 0, breakdowns_ = 0;
  std::optional<TimePoint> last_reply_;
  std::optional<modbus::Failure> last_failure_;
  bool failed_last_ = false;
};

/// Whether `failure` means that the destination gave no sign of life.
bool is_silence(const modbus::Failure& failure);

}  // namespace mbp::routing
