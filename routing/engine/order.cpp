#include "routing/engine/order.h"

#include "routing/engine/failovers.h"

namespace mbp::routing {
namespace {

/// A name stands for itself, whether or not its address has been filled in.
bool is_same_place(const Target& one, const Target& other) {
  const auto* first = std::get_if<DeviceTarget>(&one);
  const auto* second = std::get_if<DeviceTarget>(&other);
  if (first == nullptr || second == nullptr) return one == other;
  return first->port == second->port && first->unit == second->unit && first->host() == second->host();
}

/// Whether `one` could move to where `other` is, or could move to.
bool may_move_to(const Request& one, const Request& other) {
  if (!one.failover) return false;
  const auto is_a_side = [&](const Target& place) {
    return is_same_place(place, one.failover->main) || is_same_place(place, one.failover->backup);
  };
  return other.failover ? is_a_side(other.failover->main) || is_a_side(other.failover->backup)
                        : is_a_side(other.binding.target);
}

/// Whether two requests reach the same device, or might: a broadcast reaches many, and a name could be anyone's.
bool may_meet(const Request& one, const Request& other) {
  if (may_move_to(one, other) || may_move_to(other, one)) return true;
  if (one.destination != nullptr && other.destination != nullptr) {
    if (one.destination == other.destination) return true;
    return one.destination->channel == other.destination->channel &&
           (one.destination->is_broadcast() || other.destination->is_broadcast());
  }
  const auto* first = std::get_if<DeviceTarget>(&one.binding.target);
  const auto* second = std::get_if<DeviceTarget>(&other.binding.target);
  return first != nullptr && second != nullptr && first->port == second->port && first->unit == second->unit;
}

}  // namespace

bool must_follow(const Request& later, const Request& earlier) {
  return (later.is_write() || earlier.is_write()) && may_meet(later, earlier);
}

bool must_wait(const Request& request, const std::list<Request>& pipeline) {
  for (auto earlier = pipeline.begin(); &*earlier != &request; ++earlier) {
    if (must_follow(request, *earlier)) return true;
  }
  return false;
}

}  // namespace mbp::routing
