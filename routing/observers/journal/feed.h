#pragma once

#include "routing/observers/journal/carrier_events.h"
#include "routing/observers/journal/incidents.h"
#include "routing/observers/journal/programming_events.h"
#include "routing/observers/journal/write_buffer.h"

namespace mbp::routing {

/// The data path's half of the journal. It only fills bounded buffers, which the journal's thread comes to empty.
struct JournalFeed final : Observer {
  JournalFeed(EventLog& log, ListeningPoints& points) : incidents{log, points}, programming{log}, carriers{log} {}

  void on_finished(const Request& request, const modbus::Outcome& outcome, TimePoint now) override {
    writes.on_finished(request, outcome, now);
    incidents.on_finished(request, outcome, now);
    programming.on_finished(request, outcome, now);
  }

  WriteBuffer writes;
  Incidents incidents;
  ProgrammingEvents programming;
  CarrierEvents carriers;
};

}  // namespace mbp::routing
