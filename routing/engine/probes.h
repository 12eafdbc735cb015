#pragma once

#include "routing/engine/destination.h"
#include "routing/engine/request.h"

namespace mbp::routing {

/// Decides when one channel's dead and doubtful destinations are tried, and with what.
///
/// The bridge probes by itself wherever it has a read that it may repeat, so that no client waits for a dead device.
/// Otherwise the clients' own requests take turns.
class Probes {
 public:
  static constexpr Duration pause = 500ms;
  /// Longer, since that client waits for the outcome.
  static constexpr Duration pause_for_clients = 2s;
  /// The bridge stops probing what no client has asked for in this time.
  static constexpr Duration interest = 60s;

  /// It queues a read of the bridge's own.
  using Send = std::function<void(Destination&, const modbus::Pdu&)>;

  Probes(io::Scheduler& scheduler, std::function<bool()> has_room, Send send);

  /// Whether a request that is not trusted may go, and serve as a probe.
  bool admit(const Request& request, Health::Standing standing);
  /// Clients would ask for `read`, if `destination` were not set aside.
  void note_wanted(Destination& destination, const modbus::Pdu& read);
  /// A trip to `destination`, which is set aside, has brought nothing.
  void note_silence(Destination& destination);

  ProbeBudget& budget() { return budget_; }

 private:
  using Turns = RequestTable<ProbeState::Turn>;

  void watch(Destination& destination);
  void send_due();
  /// The request that was tried longest ago, among those that clients still make. Null if there is none.
  static Turns::Row* next_in_turn(Destination& destination, bool repeatable_only);

  io::Scheduler& scheduler_;
  std::function<bool()> has_room_;
  Send send_;
  ProbeBudget budget_;
  DestinationList<&Destination::among_probed> probed_;  ///< the longest untried first
  io::Timer tick_;
};

}  // namespace mbp::routing
