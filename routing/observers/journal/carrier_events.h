#pragma once

#include "mbplus/link/group/member_report.h"
#include "routing/engine/event_log.h"
#include "routing/reports.h"

namespace mbp::routing {

/// Makes an event of each time that an MB+ link or a serial port is down.
class CarrierEvents {
 public:
  /// One that is new may take so many reviews to come up.
  static constexpr int reviews_to_start = 5;

  explicit CarrierEvents(EventLog& log) : log_{log} {}

  /// To be called about once a second.
  void review(const std::vector<link::MemberReport>& links, const std::vector<PortReport>& ports);

 private:
  using Subject = std::pair<std::string, std::string>;  ///< the kind of event, and the name

  struct Seen {
    int reviews_left_to_start = reviews_to_start;
    bool was_down = false;
    std::optional<std::uint64_t> outages;
    bool still_exists = true;
  };

  void review(const Subject& subject, bool is_down, const std::string& why, std::uint64_t outages);

  EventLog& log_;
  std::map<Subject, Seen> seen_;
};

}  // namespace mbp::routing
