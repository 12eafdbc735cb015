#pragma once

#include <memory>

#include "routing/engine/health.h"
#include "routing/engine/prefetch.h"
#include "routing/engine/probe_budget.h"
#include "routing/engine/read_cache.h"
#include "routing/engine/trip_limit.h"
#include "routing/engine/trip_times.h"
#include "routing/rules/origin.h"

namespace mbp::routing {

class Channel;

/// What `Probes` keeps for a destination that is set aside.
struct ProbeState {
  /// A request that clients keep making.
  struct Turn {
    TimePoint asked, tried;
    bool is_repeatable = false;
  };

  TimePoint last_ended;
  unsigned count = 0;
  bool has_left_the_ring = false;
  RequestTable<Turn> turns;
  ProbeBudget::Claim claim;
};

/// One MB+ path, one unit of an Ethernet device, or one slave of a serial port.
struct Destination {
  bool is_broadcast() const {
    const auto* serial = std::get_if<SerialTarget>(&target);
    return serial != nullptr && serial->slave == 0;
  }

  Channel* channel = nullptr;
  Target target;
  Health health;
  TripTimes times;
  TripLimit limit;
  ProbeState probing;
  ReadCache::Generation generation = 0;
  Boundaries boundaries;
  std::unique_ptr<Prefetch> prefetch;           ///< once a record has asked for it
  TimePoint last_used;                          ///< by a client
  std::optional<TimePoint> last_used_by_plant;  ///< the same, leaving out the console
  TimePoint next_misfit_warning;

  std::size_t requests = 0;  ///< that are bound to it, at any stage
  std::size_t queued = 0;
  std::size_t queued_without_session = 0;
  std::size_t trips = 0;
  std::size_t writes = 0;  ///< among the trips

  using Hook = boost::intrusive::list_member_hook<boost::intrusive::link_mode<boost::intrusive::auto_unlink>>;
  Hook among_probed, among_waited_for;
};

template <Destination::Hook Destination::*Hook>
using DestinationList =
    boost::intrusive::list<Destination, boost::intrusive::member_hook<Destination, Destination::Hook, Hook>,
                           boost::intrusive::constant_time_size<false>>;

}  // namespace mbp::routing
