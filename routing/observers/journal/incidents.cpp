#include "routing/observers/journal/incidents.h"

#include <algorithm>

#include "routing/engine/channel.h"
#include "routing/observers/journal/fingerprint.h"

namespace mbp::routing {
namespace {

/// What a failure says about its destination.
enum class Evidence {
  nothing,
  refusal,
  waited,     ///< in a queue, which a dead destination fills as an overload does
  given_up,   ///< it was out, and its client left
  lost,       ///< no good reply came, which happens now and then on a noisy line
  not_there,  ///< it is known to be out of reach
};

bool is_from_a_gateway(const modbus::Pdu& reply) {
  return reply.is_exception() && (reply.exception_code() == modbus::Exception::path_unavailable ||
                                  reply.exception_code() == modbus::Exception::target_failed);
}

Evidence evidence_of(const Request& request, const modbus::Outcome& outcome, TimePoint now) {
  using modbus::Cause;
  if (outcome) return Evidence::lost;  // as a gateway says
  if (outcome.error().follows_misfit) return Evidence::lost;
  switch (outcome.error().cause) {
    case Cause::stopping:
      return Evidence::nothing;
    case Cause::client_gone:
      if (now - request.arrival < Channel::shortest_patience) return Evidence::nothing;
      return request.stage == Request::Stage::sent || request.has_left ? Evidence::given_up : Evidence::waited;
    case Cause::queue_full:
    case Cause::expired:
      return Evidence::waited;
    case Cause::timeout:
    case Cause::connection_lost:
    case Cause::bad_reply:
    case Cause::routing_failed:
      return Evidence::lost;
    case Cause::link_down:
    case Cause::port_down:
    case Cause::script_failed:
    case Cause::absent:
    case Cause::connect_failed:
    case Cause::unknown_host:
    case Cause::suspect:
      return Evidence::not_there;
    default:
      return Evidence::refusal;
  }
}

void set_cause(Event& event, const Request& request, const modbus::Outcome& outcome) {
  event.exception = outcome ? (*outcome)[1] : 0;
  event.failure = outcome ? std::nullopt : std::optional{outcome.error()};
  // "It is set aside" is only the consequence.
  if (!outcome && outcome.error().cause == modbus::Cause::suspect && request.destination != nullptr) {
    if (const auto& reason = request.destination->health.last_failure()) event.failure = reason;
  }
}

enum class OtherKind { refusal, exception, overload, unanswered };

std::uint64_t overload_key(const Request& request) {
  if (request.destination == nullptr) return Fingerprint::of(OtherKind::overload, request.binding.target);
  return Fingerprint::of(OtherKind::overload, std::hash<const Channel*>{}(request.destination->channel));
}

Duration quiet_time_of(const RunningEvent& incident) {
  const Event& event = incident.event;
  if (!incident.is_shown) return Incidents::longest_quiet;
  const Duration interval = (event.last - event.start) / std::max<std::int64_t>(event.requests - 1, 1);
  return std::clamp(3 * interval, Incidents::shortest_quiet, Incidents::longest_quiet);
}

}  // namespace

void Incidents::on_finished(const Request& request, const Target& target, const modbus::Outcome& outcome,
                            TimePoint now) {
  const Origin& origin = request.pipeline.sender.origin;
  if (!outcome || is_from_a_gateway(*outcome)) {
    if (origin.side != Entrance::console) on_failure(request, target, outcome, now);
    return;
  }
  if (!outages_.empty() && !request.cached) end_outage(Fingerprint::of(target), now);
  // Programming software takes exceptions in its stride.
  if (!outcome->is_exception() || origin.side == Entrance::console ||
      request.binding.session_role != modbus::SessionRole::none) {
    return;
  }
  const std::uint64_t key = Fingerprint::of(OtherKind::exception, target, outcome->exception_code(), origin);
  if (Other* incident = count_other(key, "exception", request, outcome, now)) {
    incident->is_shown = incident->event.requests >= telling_count;
  }
}

void Incidents::on_failure(const Request& request, const Target& target, const modbus::Outcome& outcome,
                           TimePoint now) {
  const Evidence evidence = evidence_of(request, outcome, now);
  if (evidence == Evidence::nothing) return;
  if (evidence == Evidence::waited && !outages_.contains(Fingerprint::of(target))) {
    return count_overload(request, outcome, now);
  }
  if (evidence != Evidence::refusal) return count_outage(request, outcome, now);

  // Without a route, what the client asked for tells one refusal from another.
  const auto* inbound = std::get_if<InboundPath>(&request.address);
  const std::uint64_t subject = !std::holds_alternative<std::monostate>(target) ? Fingerprint::of(target)
                                : inbound != nullptr                            ? Fingerprint::of(Target{inbound->path})
                                                                                : request.ticket.unit;
  const std::uint64_t key = Fingerprint::of(OtherKind::refusal, subject, outcome.error().cause);
  Other* incident = count_other(key, "refusal", request, outcome, now);
  if (incident != nullptr && !std::exchange(incident->is_shown, true)) incident->event.target = target;
}

Event Incidents::first_of(std::string_view kind, const Request& request, const modbus::Outcome& outcome) {
  const auto* inbound = std::get_if<InboundPath>(&request.address);
  Event event{.kind = std::string{kind}, .start = request.arrival, .target = request.binding.target};
  event.first_request = Event::FirstRequest{
      .point = points_.point_of(request).id,
      .unit = request.ticket.unit,
      .inbound_path = inbound != nullptr ? std::optional{inbound->path} : std::nullopt,
      .ethernet_record = request.binding.ethernet_record,
      .mbplus_record = request.binding.mbplus_record,
      .maybe_sent = outcome || outcome.error().may_have_been_sent() || request.stage == Request::Stage::sent};
  set_cause(event, request, outcome);
  return event;
}

void Incidents::count_outage(const Request& request, const modbus::Outcome& outcome, TimePoint now) {
  const std::uint64_t key = Fingerprint::of(request.binding.target);
  if (outages_.size() == max_outages && !outages_.contains(key)) return log_.count_lost();
  const auto recovery = recoveries_.find(key);
  const auto [entry, is_new] = outages_.try_emplace(key);
  Outage& outage = entry->second;
  if (is_new) {
    outage.event = first_of("outage", request, outcome);
    const auto overload = others_.find(overload_key(request));
    if (overload != others_.end() && !overload->second.is_shown && overload->second.only_target == key) {
      outage.absorb(overload->second.event);
      others_.erase(overload);
    }
    if (recovery != recoveries_.end()) outage.event.start = std::max(outage.event.start, recovery->second);
  }
  outage.count(request.pipeline.sender.origin, now);
  outage.is_behind_gateway = outage.is_behind_gateway || outcome.has_value();

  const Evidence evidence = evidence_of(request, outcome, now);
  const bool is_own_cause = evidence == Evidence::lost || evidence == Evidence::not_there;
  if (is_own_cause && !std::exchange(outage.has_own_cause, true)) set_cause(outage.event, request, outcome);
  outage.is_shown = outage.is_shown || evidence == Evidence::not_there ||
                    (evidence == Evidence::lost && recovery == recoveries_.end()) ||
                    (evidence != Evidence::waited && outage.event.requests >= telling_count);
}

void Incidents::end_outage(std::uint64_t key, TimePoint time) {
  const auto entry = outages_.find(key);
  if (entry == outages_.end()) return;
  Outage& outage = entry->second;
  const std::uint64_t unanswered_key = Fingerprint::of(OtherKind::unanswered, key);
  if (outage.is_shown) {
    outage.end(log_, time, Event::Ending::recovered);
  } else if (const auto earlier = others_.find(unanswered_key); earlier != others_.end()) {
    earlier->second.absorb(outage.event);
  } else if (others_.size() < max_others) {
    Other& incident = others_[unanswered_key];
    incident.event = std::move(outage.event);
    incident.event.kind = "unanswered";
    incident.is_shown = incident.has_changed = true;
  } else {
    log_.count_lost();
  }
  outages_.erase(entry);
  if (recoveries_.size() == max_outages) recoveries_.clear();
  recoveries_[key] = time;
}

void Incidents::count_overload(const Request& request, const modbus::Outcome& outcome, TimePoint now) {
  Other* incident = count_other(overload_key(request), "overload", request, outcome, now);
  if (incident == nullptr) return;
  const std::uint64_t target = Fingerprint::of(request.binding.target);
  if (incident->event.requests == 1) {
    incident->event.start = now;
    incident->only_target = target;
    if (request.destination != nullptr) incident->event.destination = request.destination->channel->transport().name();
  }
  if (incident->only_target != target) incident->only_target = 0;
}

Incidents::Other* Incidents::count_other(std::uint64_t key, std::string_view kind, const Request& request,
                                         const modbus::Outcome& outcome, TimePoint now) {
  if (others_.size() == max_others && !others_.contains(key)) {
    log_.count_lost();
    return nullptr;
  }
  const auto [entry, is_new] = others_.try_emplace(key);
  if (is_new) entry->second.event = first_of(kind, request, outcome);
  entry->second.count(request.pipeline.sender.origin, now);
  return &entry->second;
}

void Incidents::review(const Destination& destination) {
  const auto entry = outages_.find(Fingerprint::of(destination.target));
  // A gateway's exception counts as a reply there.
  if (entry == outages_.end() || entry->second.is_behind_gateway) return;
  const std::optional<TimePoint> reply = destination.health.last_reply();
  if (reply && *reply > entry->second.event.last) end_outage(entry->first, *reply);
}

void Incidents::review(TimePoint now) {
  // Until then, an outage may turn out to be behind it.
  constexpr Duration overload_doubt = 2s;
  std::erase_if(recoveries_, [&](const auto& entry) { return now - entry.second > unsteady_time; });
  for (auto entry = outages_.begin(); entry != outages_.end();) {
    Outage& outage = entry->second;
    if (now - outage.event.last > shortest_quiet) outage.is_shown = true;
    const bool is_over = now - outage.event.last > longest_quiet;
    if (is_over) outage.end(log_, outage.event.last, Event::Ending::quiet);
    entry = is_over ? outages_.erase(entry) : std::next(entry);
  }
  for (auto entry = others_.begin(); entry != others_.end();) {
    Other& incident = entry->second;
    if (incident.event.kind == "overload" && now - incident.event.start >= overload_doubt) incident.is_shown = true;
    const bool is_over = now - incident.event.last > quiet_time_of(incident);
    if (is_over) incident.end(log_, incident.event.last, Event::Ending::quiet);
    entry = is_over ? others_.erase(entry) : std::next(entry);
  }
}

void Incidents::publish() {
  for (auto& [key, outage] : outages_) outage.publish(log_);
  for (auto& [key, incident] : others_) incident.publish(log_);
}

void Incidents::add_open(std::vector<Event>& events) const {
  for (const auto& [key, outage] : outages_) {
    if (outage.is_shown) events.push_back(outage.event);
  }
  for (const auto& [key, incident] : others_) {
    if (incident.is_shown) events.push_back(incident.event);
  }
}

}  // namespace mbp::routing
