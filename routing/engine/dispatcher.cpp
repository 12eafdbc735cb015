#include "routing/engine/dispatcher.h"

#include <algorithm>

#include "routing/engine/order.h"

// A request's life, from top to bottom.
namespace mbp::routing {
namespace {

using Stage = Request::Stage;

/// Makes certain that `request` is never sent, unless it is too late for that.
bool take_back(Request& request) {
  return request.destination == nullptr || request.destination->channel->take_back(request);
}

/// The request that it has waited for longest shows how patient it is.
void note_given_up(const Pipeline& pipeline) {
  const auto oldest = std::ranges::find(pipeline.requests, false, &Request::answered);
  if (oldest == pipeline.requests.end() || oldest->destination == nullptr || pipeline.half_closed) return;
  oldest->destination->channel->note_given_up(*oldest);
}

/// A write goes ahead of other clients' polling, and so must the reads that it follows.
void hurry_reads_before(const Request& write) {
  for (auto earlier = write.pipeline.requests.begin(); &*earlier != &write; ++earlier) {
    if (earlier->is_write() || earlier->destination == nullptr || !must_follow(write, *earlier)) continue;
    earlier->holds_back_write = true;
    earlier->destination->channel->rank_again(*earlier);
  }
}

/// A save has given or taken a backup since `write` came, so no cache of the reads behind it knows of it.
void keep_later_reads_from_the_cache(const Request& write) {
  for (auto later = std::next(write.in_pipeline); later != write.pipeline.requests.end(); ++later) {
    if (later->failover != write.failover && later->stage == Stage::held && must_follow(*later, write)) {
      later->binding.cache = 0ms;
    }
  }
}

bool is_on_a_line(const Origin& origin) {
  return origin.side == Entrance::mbplus || origin.side == Entrance::serial;
}

/// Whether the channel gave this answer without making the client wait.
bool is_quick_refusal(const modbus::Outcome& outcome) {
  using modbus::Cause;
  if (outcome) return false;
  const Cause cause = outcome.error().cause;
  return cause == Cause::suspect || cause == Cause::ignored || cause == Cause::too_slow;
}

}  // namespace

Dispatcher::Dispatcher(io::Runtime& runtime, Targets& targets)
    : runtime_{runtime},
      targets_{targets},
      channel_context_{runtime,
                       [this](Request& request, const auto& outcome) { on_channel_outcome(request, outcome); }},
      failovers_{runtime, channel_context_.events, [this](Target& target) { return targets_.find_destination(target); },
                 [this] { follow_switches(); }},
      on_deadline_{[this](Request& request) { on_deadline(request); }},
      drained_{runtime, [this] {
                 if (on_drained_) std::exchange(on_drained_, nullptr)();
               }} {}

void Dispatcher::attach(Pipeline& pipeline) {
  pipelines_.push_back(pipeline);
}

void Dispatcher::submit(Pipeline& pipeline, Ticket ticket, const Address& address, const modbus::Pdu& pdu,
                        Milliseconds timeout) {
  Request& request = pipeline.requests.emplace_back(runtime_, on_deadline_, pipeline, address, pdu,
                                                    route(pipeline.sender, address, pdu));
  request.in_pipeline = std::prev(pipeline.requests.end());
  request.ticket = ticket;
  request.arrival = runtime_.now();
  ++open_requests_;
  dynamic_routes_.note_use(pipeline.sender.origin, address, request.arrival);

  Binding& binding = request.binding;
  if (binding.shift) request.pdu = binding.shift.applied_to(pdu);
  if (draining_) return conclude(request, modbus::failure(modbus::Cause::stopping));
  if (standby_) return conclude(request, modbus::failure(modbus::Cause::standby));
  if (binding.refusal) return conclude(request, unexpected(*binding.refusal));
  if (const auto* service = std::get_if<Service>(&binding.target)) return serve(request, *service);
  binding.timeout = std::min(binding.timeout, timeout);
  if (binding.has_backup) return start_with_backup(request);
  find_destination(request);
}

Binding Dispatcher::route(const Sender& sender, const Address& address, const modbus::Pdu& pdu,
                          bool takes_backup) const {
  return bind(
      {sender.origin, sender.role, address, pdu, dynamic_routes_.find(sender.origin, address), true, takes_backup},
      *settings_);
}

void Dispatcher::serve(Request& request, Service service) {
  if (service == Service::local_unit) return conclude(request, targets_.serve_local_unit(request.pdu));
  conclude(request, dynamic_routes_.set_up(request.pipeline.sender.origin, request.pdu, request.arrival));
}

void Dispatcher::find_destination(Request& request) {
  request.stage = Stage::resolving;
  const auto found = targets_.find_destination(request.binding.target);
  if (!found && request.failover && moves_after_refusal(request)) return;
  if (!found) return conclude(request, unexpected(found.error()));
  Destination* destination = *found;
  if (destination == nullptr) return request.timer.fire_at(request.deadline());
  if (request.pipeline.sender.is_the_bridge_itself && targets_.is_this_bridge(*destination)) {
    return conclude(request, modbus::failure(modbus::Cause::loop));
  }
  if (destination->requests == max_requests_per_destination) {
    return conclude(request, modbus::failure(modbus::Cause::queue_full,
                                             fmt::format("{} requests, the limit, are waiting for this destination",
                                                         max_requests_per_destination)));
  }
  request.destination = destination;
  destination->last_used = request.arrival;
  if (request.pipeline.sender.origin.side != Entrance::console) destination->last_used_by_plant = request.arrival;
  ++destination->requests;
  request.stage = Stage::held;
  if (!must_wait(request, request.pipeline.requests)) return admit(request);
  request.timer.fire_at(request.deadline());
  if (request.is_write()) hurry_reads_before(request);
}

void Dispatcher::retry_unresolved() {
  for_each_request([this](Request& request) {
    if (request.stage != Stage::resolving) return;
    request.pipeline.release_held.fire_soon();
    find_destination(request);
  });
}

void Dispatcher::release_held(Pipeline& pipeline) {
  for (auto next = pipeline.requests.begin(); next != pipeline.requests.end();) {
    Request& request = *next++;
    if (request.stage == Stage::held && !must_wait(request, pipeline.requests)) admit(request);
  }
}

void Dispatcher::admit(Request& request) {
  Failover* failover = request.failover.get();
  if (failover != nullptr && failover->is_on_backup == request.binding.is_on_backup &&
      std::exchange(failover->is_cache_stale, false)) {
    request.destination->channel->begin_generation(*request.destination);
  }
  const auto outcome = request.destination->channel->submit(request);
  if (!outcome || (failover != nullptr && !*outcome && moves_after_refusal(request))) return;
  const TimePoint next_refusal = request.pipeline.pacing.next_refusal();
  if (!is_quick_refusal(*outcome) || next_refusal <= runtime_.now()) return conclude(request, *outcome);
  request.stage = Stage::refused;
  request.binding.refusal = outcome->error();
  request.timer.fire_at(std::min(request.deadline(), next_refusal));
}

void Dispatcher::on_deadline(Request& request) {
  switch (request.stage) {
    case Stage::resolving:
      return conclude(request, modbus::failure(modbus::Cause::unknown_host, "the name server has not answered"));
    case Stage::held:
      return conclude(request, modbus::failure(modbus::Cause::expired, "it waited for the client's earlier requests"));
    case Stage::refused:
      return conclude(request, unexpected(request.binding.refusal.value_or(modbus::Failure{modbus::Cause::suspect})));
    case Stage::failed:
      return move_or_fail(request);
    case Stage::queued:
    case Stage::sent:
      if (take_back(request)) return request.destination->channel->expire(request);
      answer(request, unexpected(request.destination->channel->why_overdue(request)));
      return remove_unless_writing(request);
  }
}

void Dispatcher::on_channel_outcome(Request& request, const modbus::Outcome& outcome) {
  if (!outcome && request.failover) return on_failure_with_backup(request, outcome.error());
  conclude(request, outcome);
}

void Dispatcher::note_half_close(Pipeline& pipeline) {
  note_given_up(pipeline);
  pipeline.half_closed = runtime_.now();
  for (Request& request : pipeline.requests) {
    if (request.destination != nullptr) request.destination->channel->rank_again(request);
  }
}

void Dispatcher::cancel_requests(Pipeline& pipeline) {
  note_given_up(pipeline);
  for (auto next = pipeline.requests.begin(); next != pipeline.requests.end();) {
    Request& request = *next++;
    if (std::exchange(request.answered, true)) continue;
    request.timer.cancel();
    const char* fate = take_back(request) && !request.was_sent_elsewhere ? "it was never sent" : "it had been sent";
    request.pdu = request.as_asked();
    tell_observers(request, modbus::failure(modbus::Cause::client_gone, fate), runtime_.now());
    remove_unless_writing(request);
  }
}

void Dispatcher::detach(Pipeline& pipeline) {
  cancel_requests(pipeline);
  while (!pipeline.requests.empty()) remove(pipeline.requests.front());
}

void Dispatcher::conclude(Request& request, const modbus::Outcome& outcome) {
  answer(request, outcome);
  remove(request);
}

void Dispatcher::answer(Request& request, const modbus::Outcome& outcome) {
  if (outcome && outcome->size() > modbus::max_line_pdu_size && is_on_a_line(request.pipeline.sender.origin)) {
    return answer(request,
                  modbus::failure(modbus::Cause::bad_reply, fmt::format("it has {} bytes, and the way back carries {}",
                                                                        outcome->size(), modbus::max_line_pdu_size)));
  }
  if (!outcome && request.was_sent_elsewhere && !outcome.error().may_have_been_sent()) {
    return answer(request, modbus::failure(modbus::Cause::timeout, "on the next try, " + outcome.error().to_string()));
  }
  if (std::exchange(request.answered, true)) return;
  const AddressShift shift = request.binding.shift;
  if (!shift) return deliver(request, outcome);
  request.pdu = request.as_asked();
  deliver(request, outcome.map([shift](const modbus::Pdu& reply) { return shift.undone_in_reply(reply); }));
}

void Dispatcher::deliver(Request& request, const modbus::Outcome& outcome) {
  const TimePoint now = runtime_.now();
  request.pipeline.pacing.note_answer(is_quick_refusal(outcome), now);
  request.pipeline.answer(request.ticket, request.pdu, outcome);
  tell_observers(request, outcome, now);
}

void Dispatcher::tell_observers(const Request& request, const modbus::Outcome& outcome, TimePoint now) {
  for (Observer* observer : observers_) observer->on_finished(request, outcome, now);
}

void Dispatcher::remove_unless_writing(Request& request) {
  if (!request.is_write() || request.stage != Stage::sent) remove(request);
}

void Dispatcher::remove(Request& request) {
  if (Destination* destination = request.destination) {
    destination->channel->detach(request);
    --destination->requests;
  }
  if (request.is_write()) keep_later_reads_from_the_cache(request);
  if (request.failover && request.is_write() && request.failover->is_on_backup != request.binding.is_on_backup) {
    request.failover->is_cache_stale = true;  // the two may be one controller
  }
  Pipeline& pipeline = request.pipeline;
  pipeline.requests.erase(request.in_pipeline);
  if (!pipeline.requests.empty() && !pipeline.release_held.is_set()) pipeline.release_held.fire_soon();
  if (--open_requests_ == 0 && draining_) drained_.fire_soon();
}

void Dispatcher::set_settings(std::shared_ptr<const Settings> settings) {
  settings_ = std::move(settings);
  channel_context_.program_idle = settings_->program_idle;
  if (!settings_->dynamic.enabled) dynamic_routes_ = {};
  failovers_.set_settings(*settings_);
  for_each_request([this](Request& request) {
    if (request.answered) return;
    const modbus::Pdu asked = request.as_asked();
    const auto refusal = route(request.pipeline.sender, request.address, asked, request.binding.is_on_backup).refusal;
    if (refusal && take_back(request)) conclude(request, unexpected(*refusal));
  });
}

void Dispatcher::evict(Channel& channel, const modbus::Failure& if_unsent) {
  for_each_request([&](Request& request) {
    if (request.destination != nullptr && request.destination->channel == &channel && take_back(request)) {
      conclude(request, unexpected(if_unsent));
    }
  });
  channel.clear(if_unsent, {modbus::Cause::connection_lost, if_unsent.detail});
  channel.forget_destinations(never);
}

bool Dispatcher::release_session(SessionId id) {
  for (Pipeline& pipeline : pipelines_) {
    for (const Session& session : pipeline.sessions) {
      if (session.id != id) continue;
      pipeline.released.add(session.destination.target, session.idle_limit, runtime_.now());
      return session.destination.channel->end_session(id);
    }
  }
  return false;
}

void Dispatcher::stand_by() {
  standby_ = true;
  failovers_.clear("the bridge has stepped down");
  for_each_request([this](Request& request) {
    if (request.answered || is_on_a_line(request.pipeline.sender.origin)) return;
    if (take_back(request)) return conclude(request, modbus::failure(modbus::Cause::standby));
    answer(request, modbus::failure(modbus::Cause::connection_lost, "the bridge has stepped down"));
    remove_unless_writing(request);
  });
}

void Dispatcher::drain(std::function<void()> done) {
  draining_ = true;
  on_drained_ = std::move(done);
  if (open_requests_ == 0) drained_.fire_soon();
}

}  // namespace mbp::routing
