#include "routing/engine/dispatcher.h"

// The part of `Dispatcher` that moves requests between a main destination and its backup.
namespace mbp::routing {

void Dispatcher::start_with_backup(Request& request) {
  request.failover = failovers_.note_request(request, *settings_);
  if (request.failover) failovers_.check(*request.failover);
  const auto other = other_way(request);
  if (other) return rebind(request, *other);
  find_destination(request);
}

std::optional<Binding> Dispatcher::other_way(const Request& request) const {
  const Failover* failover = request.failover.get();
  if (failover == nullptr || failover->is_dropped || failover->is_on_backup == request.binding.is_on_backup ||
      request.answered || runtime_.now() >= request.deadline()) {
    return std::nullopt;
  }
  Binding other = route(request.pipeline.sender, request.address, request.as_asked(), failover->is_on_backup);
  // The records may have changed since it came.
  if (!other.has_backup || (!other.refusal && other.target != failover->serving())) return std::nullopt;
  other.timeout = request.binding.timeout;
  return other;
}

void Dispatcher::rebind(Request& request, const Binding& binding) {
  leave_destination(request);
  request.pdu = binding.shift.applied_to(request.as_asked());
  request.binding = binding;
  request.tries = 0;
  request.is_doubtful = request.goes_alone = request.shared = false;
  if (binding.refusal) return conclude(request, unexpected(*binding.refusal));
  request.pipeline.release_held.fire_soon();
  find_destination(request);
}

void Dispatcher::leave_destination(Request& request) {
  request.was_sent_elsewhere = request.was_sent_elsewhere || request.has_left || request.stage == Request::Stage::sent;
  request.has_left = false;
  Destination* destination = request.destination;
  if (destination == nullptr) return;
  destination->channel->detach(request);
  --destination->requests;
  request.destination = nullptr;
}

bool Dispatcher::moves_after_refusal(Request& request) {
  failovers_.check(*request.failover);
  const auto other = other_way(request);
  if (other) rebind(request, *other);
  return other.has_value();
}

void Dispatcher::on_failure_with_backup(Request& request, const modbus::Failure& failure) {
  if (request.answered || (!request.is_harmless && failure.may_have_been_sent())) {
    return conclude(request, unexpected(failure));
  }
  // The channel is in the middle of its work, and has yet to learn from this failure.
  request.was_sent_elsewhere = request.was_sent_elsewhere || failure.may_have_been_sent();
  leave_destination(request);
  request.stage = Request::Stage::failed;
  request.binding.refusal = failure;
  request.timer.fire_soon();
}

void Dispatcher::move_or_fail(Request& request) {
  failovers_.check_after_failure(*request.failover);
  const auto other = other_way(request);
  if (other) return rebind(request, *other);
  conclude(request, unexpected(request.binding.refusal.value_or(modbus::Failure{modbus::Cause::suspect})));
}

void Dispatcher::follow_switches() {
  for_each_request([this](Request& request) {
    const auto other = other_way(request);
    if (!other) return;
    const bool is_unsent = request.destination == nullptr || request.destination->channel->take_back(request);
    // A backup that is relieved still answers what it has been sent.
    if (is_unsent || (request.is_harmless && other->is_on_backup)) rebind(request, *other);
  });
}

}  // namespace mbp::routing
