#pragma once

#include "routing/engine/dispatcher.h"
#include "routing/observers/journal/carrier_events.h"
#include "routing/observers/journal/incidents.h"
#include "routing/observers/journal/programming_events.h"
#include "routing/observers/journal/write_buffer.h"

namespace mbp::routing {

/// The data path's half of the journal. It only fills bounded buffers, which the journal's thread comes to empty.
class JournalFeed final : public Observer {
 public:
  JournalFeed(Dispatcher& dispatcher, ListeningPoints& points)
      : incidents{dispatcher.events(), points},
        programming{dispatcher.events()},
        carriers{dispatcher.events()},
        dispatcher_{dispatcher} {}

  void on_finished(const Request& request, const modbus::Outcome& outcome, TimePoint now) override {
    const Binding& binding = request.binding;
    if (!binding.refusal || !std::holds_alternative<std::monostate>(binding.target)) {
      return record(request, binding.target, outcome, now);
    }
    // Routing stops at a rule that refuses, but a search by destination should find the request all the same.
    record(request, bind_any(request.pipeline.sender.origin, request.address, dispatcher_.settings()).target, outcome,
           now);
  }

  WriteBuffer writes;
  Incidents incidents;
  ProgrammingEvents programming;
  CarrierEvents carriers;

 private:
  void record(const Request& request, const Target& target, const modbus::Outcome& outcome, TimePoint now) {
    writes.on_finished(request, target, outcome, now);
    incidents.on_finished(request, target, outcome, now);
    programming.on_finished(request, outcome, now);
  }

  const Dispatcher& dispatcher_;
};

}  // namespace mbp::routing
