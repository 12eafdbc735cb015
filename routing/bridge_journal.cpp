#include "routing/bridge_parts.h"

// The part of `Bridge` that feeds the journal.
namespace mbp::routing {

EventLog& Bridge::events() {
  return parts_->dispatcher.events();
}

}  // namespace mbp::routing
