#pragma once

#include "routing/engine/event_log.h"
#include "routing/reports.h"

/// What the data path hands to the journal's thread.
namespace mbp::routing {

/// Writes in the order in which they ended.
struct WriteBatch {
  enum class Outcome : std::uint8_t {
    ok,
    exception,  ///< the destination's own
    refused,    ///< it was certainly never sent
    unknown,    ///< it may have been carried out
  };

  /// Who wrote, and where to.
  struct Party {
    Origin origin;  ///< without ports
    std::string role;
    Target target;
    modbus::UnitId unit = 0;  ///< that was asked for, if there is no target
    std::int32_t shift = 0;   ///< of the device's address from the client's
  };

  struct Result {
    Outcome outcome = Outcome::ok;
    modbus::Cause cause{};  ///< if it is `refused` or `unknown`
    std::uint8_t exception = 0;

    bool operator==(const Result&) const = default;
  };

  struct Write {
    TimePoint time;
    std::uint32_t offset = 0;  ///< of its request in `requests`
    std::uint16_t size = 0;
    std::uint16_t party = 0;
    Result result;
  };

  ByteView request_of(const Write& write) const { return ByteView{requests}.subspan(write.offset, write.size); }

  std::vector<Party> parties;
  std::vector<Write> writes;
  Bytes requests;
  bool is_mbplus_simulated = false;

  std::uint64_t lost = 0;  ///< for want of room
  TimePoint first_lost, last_lost;
};

/// All that has happened since the last one was taken.
struct JournalBatch {
  TimePoint time;
  std::vector<Event> events;
  std::uint64_t lost_events = 0;
  WriteBatch writes;
  Counters counters;  ///< since the start
  std::vector<LoadReport> loads;
};

}  // namespace mbp::routing
