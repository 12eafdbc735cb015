#pragma once

#include <optional>
#include <string>
#include <vector>

#include "mbplus/link/link.h"
#include "routing/reports.h"

namespace mbp::daemon {

/// Why an active bridge cannot do its job.
struct Trouble {
  std::string cause;
  bool may_pass = false;  ///< something is still connecting or joining
};

/// Its job is MB+. Without a link, it is the serial ports.
std::optional<Trouble> trouble_of(const link::Status& link, const std::vector<routing::PortReport>& ports);

/// Decides when an active bridge gives the shared address up. A standby has nothing open, so only a try shows whether
/// it would do better; if it does not, the tries get rarer. It reads no clock.
class Handover {
 public:
  /// A little less than the time between two of keepalived's checks, so two in a row must find the trouble.
  static constexpr Duration patience = 700ms;
  /// For what is still joining, or has not worked since the takeover. A station that has met the old one's on
  /// MB+ needs 10 s.
  static constexpr Duration time_to_start = 15s;
  static constexpr Duration first_pause = 30s;
  static constexpr Duration longest_pause = 15min;
  /// After working for this long, it starts again with no pause.
  static constexpr Duration time_to_forget = 60s;

  void note_takeover();
  /// Called at each check of an active bridge. True: hand over now.
  bool is_due(const std::optional<Trouble>& trouble, bool peer_could, TimePoint now);

 private:
  bool has_worked_ = false;
  TimePoint troubled_since_ = never, working_since_ = never;
  TimePoint next_try_ = TimePoint::min();
  Duration pause_ = first_pause;
};

}  // namespace mbp::daemon
