#pragma once

#include "routing/engine/refusal_pacing.h"
#include "routing/engine/released_sessions.h"
#include "routing/engine/request.h"
#include "routing/engine/sender.h"
#include "routing/engine/sessions.h"

namespace mbp::routing {

/// What the engine keeps for one requester.
struct Pipeline : boost::intrusive::list_base_hook<boost::intrusive::link_mode<boost::intrusive::auto_unlink>> {
  using Answer = std::function<void(Ticket, const modbus::Pdu& request, const modbus::Outcome&)>;

  Pipeline(io::Scheduler& scheduler, Sender who, Answer on_answer, std::function<void()> release)
      : sender{std::move(who)}, answer{std::move(on_answer)}, release_held{scheduler, std::move(release)} {}

  Sender sender;
  Answer answer;
  Queue::Share share;
  std::optional<TimePoint> half_closed;  ///< since when it sends no more
  std::list<Request> requests;           ///< the open ones, in order of arrival
  HeldSessions sessions;
  ReleasedSessions released;
  RefusalPacing pacing;
  io::Timer release_held;
};

}  // namespace mbp::routing
