#include <algorithm>

#include "base/log.h"
#include "routing/engine/channel.h"

// The part of `Channel` that sends trips, ends them, and learns from how they end.
namespace mbp::routing {
namespace {

using Wait = Health::Silence::Wait;

/// A gateway beyond the bridge says so of a device that is not there.
bool is_gateway_exception(const modbus::Pdu& reply) {
  return reply.is_exception() && (reply.exception_code() == modbus::Exception::path_unavailable ||
                                  reply.exception_code() == modbus::Exception::target_failed);
}

void warn_of_misfit(Destination& destination, const modbus::Failure& failure, TimePoint time) {
  if (failure.cause != modbus::Cause::bad_reply || time < destination.next_misfit_warning) return;
  destination.next_misfit_warning = time + 10min;
  log::warning("{}: {}", to_string(destination.target), failure.to_string());
}

bool has_stopped_waiting(const Request& request) {
  return request.answered || request.pipeline.half_closed > request.arrival + Channel::shortest_patience;
}

}  // namespace

void Channel::on_ready() {
  if (!wake_.is_set()) wake_.fire_after_batch();
}

void Channel::send_what_can_leave() {
  const TimePoint time = now();
  while (Request* request = next_to_leave(time)) {
    // What is known of trips may have changed since its timer was set.
    const bool is_too_late = time >= latest_start(*request, time);
    if (is_too_late || (request->is_doubtful && !probes_.budget().spend(request->destination->probing.claim, time))) {
      expire(*request);
    } else {
      send(*request, time);
    }
  }
  if (!waited_for_.empty()) transport_.prepare(no_session);
  for (const Session& session : sessions_.all()) {
    if (session.is_in_use) transport_.prepare(session.id);
  }

  const bool is_full = queue_.has_live_entries() && !transport_.delay(no_session);
  const auto capacity = static_cast<double>(std::max<std::size_t>(transport_.capacity(), 1));
  busy_.set(is_full ? 1 : std::min(1.0, static_cast<double>(trips_.size()) / capacity), time);
  live_waiting_.set(is_full ? 1 : 0, time);
}

Request* Channel::next_to_leave(TimePoint time) {
  // Mostly nothing can, and there are far fewer destinations to ask about than requests.
  const auto takes_more = [&](const Destination& destination) { return is_open(destination, time); };
  if (std::ranges::none_of(waited_for_, takes_more) && std::ranges::none_of(sessions_.all(), &Session::is_in_use)) {
    return nullptr;
  }
  return static_cast<Request*>(queue_.next(
      time, [this, time](const auto& entry) { return can_leave(static_cast<const Request&>(entry), time); }));
}

bool Channel::is_open(const Destination& destination, TimePoint time) const {
  return destination.limit.allows_another(destination.trips, time) &&
         transport_.can_send(destination.target, no_session);
}

bool Channel::can_leave(const Request& request, TimePoint time) const {
  if (request.session != nullptr) return transport_.can_send(request.destination->target, request.session->id);
  if (request.is_prefetch && (queue_.has_live_entries() || request.destination->writes > 0)) return false;
  if (request.is_doubtful) {
    std::size_t doubtful = 0;
    for (const SentTrip& trip : trips_) {
      if (trip.is_doubtful && &trip.destination == request.destination) return false;
      if (trip.is_doubtful) ++doubtful;
    }
    if (doubtful >= ProbeBudget::trips_at_once(transport_.capacity())) return false;
  }
  return is_open(*request.destination, time) &&
         (request.is_harmless || transport_.can_write(request.destination->target));
}

void Channel::send(Request& request, TimePoint time) {
  Destination& destination = *request.destination;
  SentTrip& trip = trips_.emplace_back(context_.scheduler, on_time_up_, destination, reads_.plan(request, time));
  trip.place = std::prev(trips_.end());
  trip.session = request.session_id();
  trip.is_harmless = request.is_harmless;
  trip.sent = time;
  trip.others_had_waited = live_waiting_.total(time);
  queue_.serve(request, time);
  attach(request, trip);
  for (Request* other : reads_.answered_with(request, trip.pdu, time)) attach(*other, trip);
  if (request.is_prefetch) {
    ++context_.prefetch_trips;
    trip.is_merged =
        trip.is_merged || destination.prefetch->polled().has_part_of(block_read_by(trip.pdu.bytes()).value_or(Block{}));
  }
  if (trip.is_merged) ++context_.merged_trips;

  ++trips_sent_;
  trip.others_out = destination.trips++;
  if (!trip.is_harmless) {
    ++destination.writes;
    begin_generation(destination);
  }
  trip.generation = destination.writes == 0 ? destination.generation : 0;
  trip.is_new_to_destination = destination.health.has_ever_answered() && !destination.health.has_answered(trip.pdu);
  trip.wait = TripWait::of(trip, transport_.own_wait(destination.target), probes_.budget().has_others_to_protect(time));
  trip.timer.fire_at(time + (trip.wait.action == TripWait::Action::none ? trip.wait.full : trip.wait.early));
  transport_.send(trip);
}

void Channel::attach(Request& request, SentTrip& trip) {
  if (request.stage == Request::Stage::queued) dequeue(request);
  request.stage = Request::Stage::sent;
  request.trip = &trip;
  request.shared = trip.is_for_client;
  if (is_own(request)) request.arrival = now();
  request.timer.fire_at(request.deadline());
  trip.waiters.push_back(request);
  trip.send_by = std::max(trip.send_by, request.deadline());
  if (const auto part = request.binding.merge_reads ? block_read_by(request.pdu.bytes()) : std::nullopt)
    trip.note_part(*part);
  trip.is_second_try = trip.is_second_try || request.has_left;
  trip.earlier_tries = std::max(trip.earlier_tries, request.tries);
  trip.is_doubtful = trip.is_doubtful && request.is_doubtful;
  trip.is_repeatable = trip.is_repeatable && request.binding.share_reads && !request.is_write();
  trip.is_for_cache = trip.is_for_cache || request.binding.cache > 0ms;
  trip.is_merged = trip.is_merged || request.pdu != trip.pdu;
  trip.is_for_client = trip.is_for_client || !is_own(request);
}

void Channel::begin_generation(Destination& destination) {
  if (!destination.is_broadcast()) {
    destination.generation = context_.cache.renew(destination.generation);
    return;
  }
  for (auto& [key, slave] : destinations_) slave.generation = context_.cache.renew(slave.generation);
}

void Channel::on_time_up(SentTrip& trip) {
  using Action = TripWait::Action;
  const Action action = std::exchange(trip.wait.action, Action::none);
  if (action == Action::give_way && !queue_.has_live_entries()) return trip.timer.fire_at(trip.sent + trip.wait.full);

  // A trip that never left says nothing about its destination.
  if (transport_.withdraw(trip)) {
    return action == Action::repeat ? queue_again(trip, {modbus::Cause::expired})
                                    : finish(trip, modbus::failure(modbus::Cause::expired));
  }
  const modbus::Failure failure = transport_.time_out(trip);
  const bool is_early = action == Action::repeat || action == Action::give_up;
  std::optional<Health::Silence> silence;
  if (is_silence(failure)) {
    silence = {trip.sent, is_early ? Wait::cut_short : Wait::full, is_early ? trip.wait.early : trip.wait.full};
  }
  if (action != Action::repeat) return finish(trip, unexpected(failure), silence);
  if (silence && trip.is_merged) return split(trip, unexpected(failure), silence);
  if (silence) trip.destination.health.note_silence(trip.pdu, *silence, now());
  queue_again(trip, failure);
}

void Channel::on_outcome(Trip& ended, const modbus::Outcome& outcome) {
  auto& trip = static_cast<SentTrip&>(ended);
  if (outcome || !is_silence(outcome.error())) return finish(trip, outcome);
  finish(trip, outcome, Health::Silence{trip.sent, Wait::reported});
}

void Channel::on_interrupted(Trip& interrupted, const modbus::Failure& failure) {
  auto& trip = static_cast<SentTrip&>(interrupted);
  const bool can_repeat = trip.session == no_session && (trip.is_harmless || !failure.may_have_been_sent());
  if (!can_repeat || trip.waiters.empty()) return finish(trip, unexpected(failure));
  for (Request& waiter : trip.waiters) ++waiter.tries;
  // Some devices hang up on a read that they do not like.
  const bool may_be_the_merge = trip.is_merged && failure.may_have_been_sent() && !failure.blames_link;
  if (may_be_the_merge) return split(trip, unexpected(failure), std::nullopt);
  queue_again(trip, failure);
}

void Channel::split(SentTrip& trip, const modbus::Outcome& outcome, std::optional<Health::Silence> silence) {
  const TimePoint time = now();
  Health& health = trip.destination.health;
  const bool is_reply = outcome || (!silence && outcome.error().cause == modbus::Cause::bad_reply);
  const bool is_absent = outcome ? is_gateway_exception(*outcome) : outcome.error().cause == modbus::Cause::absent;
  // One that has been answered before was most likely just lost.
  const bool is_known = health.has_answered(trip.pdu) && health.standing_of(trip.pdu, 0s) == Health::Standing::trusted;
  if (!is_absent && (is_reply || !is_known)) SharedReads::note_failed(trip, time);
  if (is_reply) health.note_life(time);
  if (silence && is_known) health.note_ignored(trip.pdu, trip.sent, time);

  for (auto next = trip.waiters.begin(); next != trip.waiters.end();) {
    Request& waiter = *next++;
    waiter.goes_alone = true;
    if (is_own(waiter) || (outcome && waiter.pdu == trip.pdu)) conclude(waiter, outcome);
  }
  queue_again(trip, {modbus::Cause::timeout});
}

void Channel::queue_again(SentTrip& trip, const modbus::Failure& failure) {
  while (!trip.waiters.empty()) {
    Request& request = trip.waiters.front();
    if (request.answered) {
      conclude(request, unexpected(failure));
      continue;
    }
    detach(request);
    request.has_left = request.has_left || failure.may_have_been_sent();
    enqueue(request);
  }
  remove(trip);
}

void Channel::finish(SentTrip& trip, const modbus::Outcome& outcome, std::optional<Health::Silence> silence) {
  const TimePoint time = now();
  Destination& destination = trip.destination;
  Health& health = destination.health;
  const bool is_misfit = !outcome && outcome.error().cause == modbus::Cause::bad_reply;
  if (destination.prefetch && (is_misfit || (outcome && (outcome->is_exception() || trip.finds_odd(*outcome))))) {
    if (const auto block = block_read_by(trip.pdu.bytes())) destination.prefetch->note_refused(*block);
  }
  // With nobody left to go alone, the silence of a read that used to work is all the evidence there will be.
  const bool is_in_doubt = silence && (std::ranges::any_of(trip.waiters, std::not_fn(&Request::is_prefetch)) ||
                                       !health.has_answered(trip.pdu));
  if (outcome ? !reads_.keep(trip, *outcome) : trip.is_merged && (is_in_doubt || is_misfit)) {
    return split(trip, outcome, silence);
  }
  if (trip.is_for_client && (outcome || (silence && health.has_ever_answered())) &&
      std::ranges::all_of(trip.waiters, has_stopped_waiting)) {
    destination.limit.note_wasted(trip.others_out, time);
  }
  if (Session* session = sessions_.find(trip.session)) sessions_.end_use(*session, outcome ? &*outcome : nullptr);
  while (!trip.waiters.empty()) {
    Request& waiter = trip.waiters.front();
    if (outcome && trip.is_merged) {
      conclude(waiter, SharedReads::reply_for(waiter, trip, *outcome));
    } else {
      conclude(waiter, outcome);
    }
  }

  const bool was_set_aside = health.is_set_aside();
  const bool was_in_doubt = trip.is_doubtful || health.is_silent();
  health.count(outcome, time);
  if (!outcome) warn_of_misfit(destination, outcome.error(), time);
  if (silence) {
    learn_from_silence(trip, *silence, time);
  } else {
    learn_from_reply(trip, outcome, time);
  }
  remove(trip);

  if (health.is_set_aside()) probes_.note_silence(destination);
  if (was_in_doubt || !outcome) judge_queued_again(destination);
  if (was_set_aside && !health.is_set_aside()) {
    destination.probing.claim.unlink();
    log::info("{} answers again", to_string(destination.target));
  }
  if (!was_set_aside && health.is_set_aside()) {
    destination.boundaries.forget_unconfirmed();
    log::warning("{} is set aside until it answers a probe: {}", to_string(destination.target),
                 outcome.error().to_string());
  }
}

void Channel::learn_from_reply(const SentTrip& trip, const modbus::Outcome& outcome, TimePoint time) {
  Destination& destination = trip.destination;
  // Otherwise the way there has failed.
  if (!outcome && (outcome.error().cause != modbus::Cause::bad_reply || outcome.error().blames_link)) return;
  destination.probing.has_left_the_ring = false;
  if (outcome && !is_gateway_exception(*outcome)) {
    // A read with an odd reply may be a command, as when it fetches an Enron device's next events.
    const bool is_ordinary_read = modbus::is_plain_read(trip.pdu) && modbus::answers(trip.pdu, *outcome);
    destination.health.note_reply(trip.pdu, trip.is_repeatable && is_ordinary_read, time);
    destination.times.note(trip.pdu, time - trip.sent, time);
    return probes_.budget().note_reply(time);
  }
  destination.health.note_life(time);
  // What is merely wrong costs nobody anything. What is also slow does.
  if (time - trip.sent < TripWait::shortest_early) return;
  destination.health.note_ignored(trip.pdu, trip.sent, time);
  if (trip.is_doubtful) charge_budget(trip, time);
}

void Channel::learn_from_silence(const SentTrip& trip, const Health::Silence& silence, TimePoint time) {
  Destination& destination = trip.destination;
  Health& health = destination.health;
  const bool was_silent = health.is_silent();
  if (trip.is_doubtful) {
    charge_budget(trip, time);
  } else if (!health.has_ever_answered() && queue_.live_entries() > destination.queued) {
    // It may have been one lost frame, so the next try is not put off for long.
    probes_.budget().charge(std::min<Duration>(time - trip.sent, 2s), transport_.capacity(), time);
  }
  health.note_silence(trip.pdu, silence, time);
  destination.probing.has_left_the_ring = !transport_.is_in_ring(destination.target).value_or(true);
  if (!health.has_ever_answered() && !probes_.budget().is_open(time)) health.set_aside();

  // Is it the request, or the destination? A read that it used to answer tells.
  if (!health.is_silent() || health.is_set_aside() || (was_silent && !trip.is_for_client)) return;
  const auto known = health.known_read();
  const bool is_asked = std::ranges::any_of(
      own_.requests, [&](const Request& own) { return own.destination == &destination && !own.is_prefetch; });
  if (known && !is_asked && !health.has_answered(trip.pdu)) probe(destination, *known);
}

void Channel::charge_budget(const SentTrip& trip, TimePoint time) {
  // A client that asks one thing after another has its next request waiting where the bridge cannot see it.
  const Duration delay = trip.is_for_client ? time - trip.sent : live_waiting_.total(time) - trip.others_had_waited;
  probes_.budget().charge(delay, transport_.capacity(), time);
}

void Channel::remove(SentTrip& trip) {
  --trip.destination.trips;
  if (!trip.is_harmless) --trip.destination.writes;
  trips_.erase(trip.place);
  on_ready();
}

}  // namespace mbp::routing
