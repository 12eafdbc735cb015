#include "routing/engine/channel.h"

#include <algorithm>

// The part of `Channel` that admits requests and keeps them until their turn.
namespace mbp::routing {
namespace {

using modbus::Cause;
using modbus::Failure;
using modbus::Outcome;

Queue::Kind kind_of(const Request& request) {
  if (request.is_prefetch) return Queue::Kind::prefetch;
  if (request.is_doubtful) return Queue::Kind::doubtful;
  if (request.is_write() || request.holds_back_write) return Queue::Kind::write;
  const auto& half_closed = request.pipeline.half_closed;
  if (!half_closed) return Queue::Kind::read;
  return *half_closed < request.arrival + Channel::shortest_patience ? Queue::Kind::half_closed : Queue::Kind::given_up;
}

Failure refusal_by(const Health& health) {
  Failure refusal{health.has_ever_answered() && !health.is_set_aside() ? Cause::ignored : Cause::suspect};
  if (const auto& last = health.last_failure(); last && last->cause == Cause::bad_reply) {
    refusal.detail = last->detail;
    refusal.lenience_helps = last->lenience_helps;
    refusal.follows_misfit = true;
  }
  return refusal;
}

bool belongs_to_session(const Request& request) {
  const modbus::SessionRole role = request.binding.session_role;
  const auto is_its_own = [&](const Session& session) { return &session.destination == request.destination; };
  return modbus::opens_session(role) ||
         (role != modbus::SessionRole::none && std::ranges::any_of(request.pipeline.sessions, is_its_own));
}

}  // namespace

Channel::Channel(Context& context, Transport& transport)
    : context_{context},
      transport_{transport},
      on_own_deadline_{[this](Request& request) { conclude(request, modbus::failure(Cause::expired)); }},
      own_{context.scheduler, {}, {}, {}},
      reads_{context.cache},
      sessions_{context.scheduler, [this](Session& session) { end_session(session.id); }},
      probes_{context.scheduler,
              [this] {
                const auto probes = std::ranges::count_if(own_.requests, &Request::is_doubtful);
                return static_cast<std::size_t>(probes) < ProbeBudget::trips_at_once(transport_.capacity());
              },
              [this](Destination& destination, const modbus::Pdu& read) { probe(destination, read); }},
      on_time_up_{[this](SentTrip& trip) { on_time_up(trip); }},
      wake_{context.scheduler, [this] { send_what_can_leave(); }} {
  transport.set_listener(*this);
}

Destination* Channel::destination(std::uint64_t key, const Target& target) {
  if (const auto known = destinations_.find(key); known != destinations_.end()) return &known->second;
  if (destinations_.size() == max_destinations) forget_destinations(never);
  if (destinations_.size() == max_destinations) return nullptr;
  return &(destinations_[key] = {.channel = this, .target = target, .generation = context_.cache.new_generation()});
}

void Channel::forget_destinations(TimePoint cutoff) {
  std::erase_if(destinations_, [&](const auto& entry) {
    const Destination& destination = entry.second;
    return destination.requests + destination.trips == 0 && destination.last_used < cutoff &&
           sessions_.holder_of(destination) == nullptr;
  });
}

std::optional<Outcome> Channel::submit(Request& request) {
  note_polled(request);
  if (const auto reply = request.binding.cache > 0ms ? reads_.find_cached(request, now()) : std::nullopt) {
    request.cached = true;
    return *reply;
  }
  if (join_trip(request)) return std::nullopt;
  if (request.binding.session_role != modbus::SessionRole::none &&
      request.pipeline.released.note_request(request.destination->target, request.arrival)) {
    return modbus::failure(Cause::released);
  }
  if (request.pdu.size() > modbus::max_pdu_size && request.pdu.size() > transport_.longest_pdu()) {
    return modbus::failure(Cause::too_long, fmt::format("it has {} bytes, and {} carries {}", request.pdu.size(),
                                                        transport_.name(), transport_.longest_pdu()));
  }
  if (auto refused = transport_.refusal(request.destination->target)) {
    transport_.prepare(no_session);
    return unexpected(std::move(*refused));
  }
  if (auto refused = check_health(request)) return unexpected(std::move(*refused));
  if (latest_start(request, request.arrival) <= request.arrival) {
    const Duration usual = request.destination->times.longest(request.pdu).value_or(0s);
    return modbus::failure(Cause::too_slow, fmt::format("a reply takes {} ms, and the timeout is {} ms", usual / 1ms,
                                                        request.binding.timeout.count()));
  }
  if (belongs_to_session(request)) {
    const auto session = session_for(request);
    if (!session) return unexpected(session.error());
    request.session = *session;
    sessions_.begin_use(**session, request.binding.session_role,
                        request.pipeline.sender.program_idle.value_or(context_.program_idle));
  }
  enqueue(request);
  if (request.arrival < request.pipeline.share.overrun_until) expire_stale_reads(request);
  return std::nullopt;
}

void Channel::note_polled(const Request& read) {
  const Handling& handling = read.binding;
  const auto block = handling.prefetches() && read.is_shareable() ? block_read_by(read.pdu.bytes()) : std::nullopt;
  if (!block) return;
  Destination& destination = *read.destination;
  if (!destination.prefetch) {
    const auto ask = [this, &destination](const PolledBlocks::Read& due) { prefetch(destination, due); };
    destination.prefetch = std::make_unique<Prefetch>(context_.scheduler, destination, context_.cache, ask);
  }
  destination.prefetch->note_asked(*block, {handling.cache, handling.timeout, handling.merge_reads, handling.merge_gap},
                                   read.arrival);
}

bool Channel::join_trip(Request& read) {
  const Handling& handling = read.binding;
  if (handling.cache == 0ms || !(handling.merge_reads || handling.prefetch) || read.destination->trips == 0)
    return false;
  const TimePoint time = now();
  const auto trip =
      std::ranges::find_if(trips_, [&](const SentTrip& out) { return SharedReads::may_join(read, out, time); });
  if (trip != trips_.end()) attach(read, *trip);
  return trip != trips_.end();
}

std::optional<Failure> Channel::check_health(Request& request) {
  Destination& destination = *request.destination;
  if (destination.probing.has_left_the_ring && transport_.is_in_ring(destination.target).value_or(false)) {
    destination.probing.has_left_the_ring = false;
    destination.health.forgive();
  }
  const auto standing = destination.health.standing_of(request.pdu, request.binding.timeout);
  request.is_doubtful = standing != Health::Standing::trusted;
  if (!request.is_doubtful || probes_.admit(request, standing)) return std::nullopt;
  return refusal_by(destination.health);
}

Expected<Session*, Failure> Channel::session_for(const Request& request) {
  Destination& destination = *request.destination;
  for (Session& own : request.pipeline.sessions) {
    if (&own.destination == &destination) return &own;
  }
  const Session* rival = transport_.allows_rival_sessions() ? nullptr : sessions_.holder_of(destination);
  if (rival != nullptr) return modbus::failure(Cause::programmer_busy, rival->holder.to_string());
  const SessionId id = context_.last_session + 1;
  if (auto refused = transport_.open_session(id, destination.target)) return unexpected(std::move(*refused));
  context_.last_session = id;
  request.pipeline.sessions.push_back(sessions_.open(id, request.pipeline.sender.origin, destination));
  return &request.pipeline.sessions.back();
}

TimePoint Channel::latest_start(const Request& request, TimePoint time) const {
  if (is_own(request) && !request.is_prefetch) return never;  // a probe waits for its turn
  if (request.has_left || request.is_doubtful) return request.deadline();
  const Duration timeout = request.binding.timeout;
  const Duration lead = request.destination->times.lead(request.pdu, timeout, time);
  // A write does its work even if its reply is late, so it is never refused without having waited.
  return request.deadline() - (request.is_write() ? std::min(lead, timeout / 2) : lead);
}

void Channel::enqueue(Request& request) {
  const Request* same = reads_.find_same(request);
  request.stage = Request::Stage::queued;
  request.share = &request.pipeline.share;
  request.kind = kind_of(request);
  request.priority = request.binding.priority;
  request.block_wanted_since = same != nullptr ? same->block_wanted_since : request.arrival;
  request.trip_time = request.destination->times.longest(request.pdu).value_or(0s);
  request.timer.fire_at(latest_start(request, request.arrival));
  queue_.add(request);
  reads_.add_waiting(request);
  Destination& destination = *request.destination;
  ++destination.queued;
  if (request.session == nullptr && destination.queued_without_session++ == 0) waited_for_.push_back(destination);
  on_ready();
}

void Channel::dequeue(Request& request) {
  request.stage = Request::Stage::held;
  if (request.is_linked()) queue_.remove(request);
  reads_.remove_waiting(request);
  Destination& destination = *request.destination;
  --destination.queued;
  if (request.session == nullptr && --destination.queued_without_session == 0) destination.among_waited_for.unlink();
}

/// Its newer reads go first, so the older ones would only expire later.
void Channel::expire_stale_reads(const Request& newest) {
  if (newest.kind != Queue::Kind::read) return;
  for (Queue::Entry& entry : newest.backlog->entries) {
    auto& read = static_cast<Request&>(entry);
    if (!read.has_left && read.arrival + read.binding.timeout / 4 < newest.arrival) read.timer.fire_soon();
  }
}

void Channel::rank_again(Request& request) {
  if (request.stage != Request::Stage::queued || request.kind == kind_of(request)) return;
  dequeue(request);
  enqueue(request);
}

void Channel::judge_queued_again(const Destination& destination) {
  const auto is_meant = [&](const Request& request) {
    return request.destination == &destination && request.session == nullptr;
  };
  for (Request* request : queued_requests(is_meant)) {
    const auto standing = destination.health.standing_of(request->pdu, request->binding.timeout);
    if (standing == Health::Standing::set_aside || (request->is_prefetch && destination.health.is_silent())) {
      conclude(*request, unexpected(refusal_by(destination.health)));
      continue;
    }
    request->is_doubtful = standing == Health::Standing::doubtful;
    rank_again(*request);
  }
}

void Channel::note_given_up(const Request& request) {
  const Duration waited = now() - request.arrival;
  if (waited < shortest_patience) return;
  queue_.note_given_up(waited, now());
  if (request.stage == Request::Stage::queued && request.kind <= Queue::Kind::read) note_overload();
}

void Channel::note_overload() {
  ++lost_to_overload_;
  last_lost_ = now();
}

void Channel::probe(Destination& destination, const modbus::Pdu& read) {
  if (transport_.refusal(destination.target)) return;
  const auto timeout =
      std::chrono::ceil<Milliseconds>(std::clamp<Duration>(destination.health.longest_wait(), 1s, 10s));
  Request& request = own_read(destination, read, {.timeout = timeout, .priority = Handling::highest_priority});
  request.is_doubtful = destination.health.is_set_aside();
  enqueue(request);
}

void Channel::probe_unused(Destination& destination, const modbus::Pdu& read, Milliseconds timeout, TimePoint wanted) {
  if (wanted > destination.last_used) {
    destination.last_used = wanted;
    if (transport_.refusal(destination.target)) transport_.prepare(no_session);
  }
  if (transport_.refusal(destination.target)) return;
  if (destination.health.is_set_aside()) return probes_.note_wanted(destination, read);
  if (destination.queued + destination.trips > 0) return;
  const Handling handling{.timeout = std::max<Milliseconds>(timeout, 1s), .priority = Handling::highest_priority};
  enqueue(own_read(destination, destination.health.known_read().value_or(read), handling));
}

void Channel::prefetch(Destination& destination, const PolledBlocks::Read& read) {
  const modbus::Pdu pdu = read_request(read.block);
  const Health& health = destination.health;
  const bool is_sound = !health.is_silent() && health.standing_of(pdu, 0s) == Health::Standing::trusted;
  const auto is_same = [&](const Request& own) { return own.destination == &destination && own.pdu == pdu; };
  if (!is_sound || transport_.refusal(destination.target)) return;
  if (own_.requests.size() >= max_own_reads || std::ranges::any_of(own_.requests, is_same)) return;
  const PolledBlocks::Terms& terms = read.terms;
  Request& request =
      own_read(destination, pdu,
               {.timeout = terms.timeout, .cache = terms.cache, .merge_reads = terms.merges, .prefetch = true});
  request.is_prefetch = true;
  if (!join_trip(request)) enqueue(request);
}

Request& Channel::own_read(Destination& destination, const modbus::Pdu& read, const Handling& handling) {
  Binding binding;
  static_cast<Handling&>(binding) = handling;
  Request& request =
      own_.requests.emplace_back(context_.scheduler, on_own_deadline_, own_, ByUnit{}, read, std::move(binding));
  request.in_pipeline = std::prev(own_.requests.end());
  request.arrival = now();
  request.destination = &destination;
  ++destination.requests;
  return request;
}

void Channel::detach(Request& request) {
  if (request.stage == Request::Stage::queued) {
    dequeue(request);
    if (request.session != nullptr) sessions_.end_use(*request.session, nullptr);
    on_ready();
  } else if (request.stage == Request::Stage::sent) {
    SentTrip::Waiters& waiters = std::exchange(request.trip, nullptr)->waiters;
    waiters.erase(waiters.iterator_to(request));
    request.stage = Request::Stage::held;
  }
}

bool Channel::take_back(Request& request) {
  SentTrip* trip = request.trip;
  if (request.has_left) return false;
  if (trip != nullptr && (trip->waiters.size() > 1 || !transport_.withdraw(*trip))) return false;
  detach(request);
  if (trip == nullptr) return true;
  if (request.session != nullptr) sessions_.end_use(*request.session, nullptr);
  remove(*trip);
  return true;
}

void Channel::expire(Request& request) {
  Health& health = request.destination->health;
  if (const auto delay = transport_.delay(request.session_id())) {
    health.count(unexpected(*delay), now());
    return conclude(request, unexpected(*delay));
  }
  if (request.is_doubtful) return conclude(request, unexpected(refusal_by(health)));
  if (request.kind <= Queue::Kind::read && !is_own(request)) {
    note_overload();
    const bool was_overrun = now() < request.pipeline.share.overrun_until;
    if (!was_overrun && !request.is_write()) request.pipeline.share.overrun_until = now() + overrun_time;
  }
  conclude(request, modbus::failure(Cause::expired));
}

Failure Channel::why_overdue(const Request& request) const {
  const auto misfit = request.trip != nullptr ? transport_.misfit(*request.trip) : std::nullopt;
  return misfit.value_or(Failure{Cause::timeout});
}

void Channel::conclude(Request& request, const Outcome& outcome) {
  detach(request);
  if (is_own(request)) {
    --request.destination->requests;
    own_.requests.erase(request.in_pipeline);
  } else if (outcome || !request.has_left || outcome.error().may_have_been_sent()) {
    context_.conclude(request, outcome);
  } else {
    context_.conclude(request, modbus::failure(Cause::timeout, "on the next try, " + outcome.error().to_string()));
  }
}

std::vector<Request*> Channel::queued_requests(const std::function<bool(const Request&)>& wanted) {
  const auto entries = queue_.all([&](const auto& entry) { return wanted(static_cast<const Request&>(entry)); });
  std::vector<Request*> requests(entries.size());
  std::ranges::transform(entries, requests.begin(), [](Queue::Entry* entry) { return static_cast<Request*>(entry); });
  return requests;
}

void Channel::on_unreachable(SessionId session, const Failure& failure) {
  for (Request* request : queued_requests([&](const Request& each) { return each.session_id() == session; })) {
    request->destination->health.count(unexpected(failure), now());
    conclude(*request, unexpected(failure));
  }
}

void Channel::on_reach_changed() {
  for (Request* request : queued_requests([](const Request& each) { return each.session == nullptr; })) {
    if (const auto refused = transport_.refusal(request->destination->target)) conclude(*request, unexpected(*refused));
  }
}

void Channel::on_down(const Failure& if_unsent, const Failure& if_sent) {
  clear(if_unsent, if_sent);
}

void Channel::clear(const Failure& if_unsent, const Failure& if_sent) {
  for (Request* request : queued_requests([](const Request& /*each*/) { return true; })) {
    conclude(*request, unexpected(request->has_left ? if_sent : if_unsent));
  }
  while (!trips_.empty()) {
    transport_.abandon(trips_.front());
    finish(trips_.front(), unexpected(if_sent));
  }
  while (!sessions_.all().empty()) end_session(sessions_.all().front().id);
}

bool Channel::end_session(SessionId id) {
  Session* session = sessions_.find(id);
  if (session == nullptr) return false;
  const std::string why = "the session was ended";
  for (Request* request : queued_requests([id](const Request& each) { return each.session_id() == id; })) {
    conclude(*request, modbus::failure(Cause::no_free_path, why));
  }
  if (const auto trip = std::ranges::find(trips_, id, &Trip::session); trip != trips_.end()) {
    transport_.abandon(*trip);
    finish(*trip, modbus::failure(Cause::connection_lost, why));
  }
  transport_.close_session(id);
  sessions_.close(*session);
  return true;
}

LoadReport Channel::load() const {
  constexpr double full = 0.8;
  const TimePoint time = now();
  return {.name = transport_.name(),
          .carrier = std::string{transport_.kind()},
          .capacity = transport_.capacity(),
          .busy = busy_.recent(time),
          .busy_total = busy_.total(time),
          .queued = queue_.size(),
          .trips = trips_sent_,
          .lost = lost_to_overload_,
          .is_overloaded = time < last_lost_ + 2 * LoadMeter::window && busy_.recent(time) >= full};
}

}  // namespace mbp::routing
