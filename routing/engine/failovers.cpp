#include "routing/engine/failovers.h"

#include <algorithm>

#include "base/log.h"
#include "routing/engine/channel.h"
#include "routing/usage/usage.h"

namespace mbp::routing {
namespace {

constexpr std::string_view backup_event = "backup";

/// For a main destination of which nothing may be read unasked.
modbus::Pdu echo_request() {
  return {modbus::function::diagnostics, 0, 0, 0, 0};
}

/// A read that the bridge may send to learn whether the destination of `request` is there.
std::optional<modbus::Pdu> probe_like(const Request& request) {
  if (request.is_shareable()) return request.pdu;
  const auto written = request.binding.share_reads ? block_written_by(request.pdu) : std::nullopt;
  if (!written) return std::nullopt;
  return read_request({written->table, written->first, 1});
}

/// That of the first record on the way that has one.
Duration return_time_of(const Binding& binding, const Settings& settings) {
  const auto time_in = [](const auto& table, std::optional<std::size_t> record) -> std::optional<Seconds> {
    if (!record) return std::nullopt;
    const std::optional<Backup>& backup = table.records()[*record].backup;
    return backup ? std::optional{backup->return_time()} : std::nullopt;
  };
  return time_in(settings.ethernet_table, binding.ethernet_record)
      .value_or(time_in(settings.mbplus_table, binding.mbplus_record).value_or(Backup::default_return_after));
}

void note_asker(Failover& failover, const Request& request) {
  Origin origin = request.pipeline.sender.origin;
  origin.client.port = 0;
  const auto is_same = [&](const Failover::Asker& asker) {
    return asker.origin == origin && asker.unit == request.ticket.unit &&
           asker.mbplus_record == request.binding.mbplus_record;
  };
  if (std::ranges::any_of(failover.askers, is_same)) return;
  if (failover.askers.size() == Failover::max_askers) failover.askers.erase(failover.askers.begin());
  failover.askers.push_back({origin, request.address, request.ticket.unit, request.binding.mbplus_record});
}

bool is_still_routed(const Failover::Asker& asker, const Failover& failover, const Settings& settings) {
  const Binding main_way = bind_any(asker.origin, asker.address, settings);
  const Binding backup_way = bind_any_backup(asker.origin, asker.address, settings);
  return !main_way.refusal && !backup_way.refusal && main_way.target == failover.main &&
         backup_way.target == failover.backup;
}

}  // namespace

std::size_t Failovers::KeyHash::operator()(const Key& key) const {
  return 31 * TargetHash{}(key.first) + TargetHash{}(key.second);
}

Failovers::Failovers(io::Scheduler& scheduler, EventLog& events, Find find, std::function<void()> on_switch)
    : scheduler_{scheduler},
      events_{events},
      find_{std::move(find)},
      tick_{scheduler, [this] { on_tick(); }},
      switched_{scheduler, std::move(on_switch)} {}

std::shared_ptr<Failover> Failovers::note_request(const Request& request, const Settings& settings) {
  const Origin& origin = request.pipeline.sender.origin;
  const Binding backup_way = bind_any_backup(origin, request.address, settings);
  if (backup_way.refusal || backup_way.target == request.binding.target) return nullptr;
  const Key key{request.binding.target, backup_way.target};
  auto known = failovers_.find(key);
  if (known == failovers_.end()) {
    if (!make_room()) return nullptr;
    const Failover fresh{.main = key.first, .backup = key.second, .probe = echo_request()};
    known = failovers_.emplace(key, std::make_shared<Failover>(fresh)).first;
  }
  Failover& failover = *known->second;
  note_asker(failover, request);
  failover.last_asked = request.arrival;
  failover.return_after = std::max(failover.return_after, return_time_of(request.binding, settings));
  failover.probe_timeout = request.binding.timeout;
  if (auto probe = probe_like(request)) failover.probe = std::move(*probe);
  if (!tick_.is_set()) tick_.fire_after(tick);
  return known->second;
}

bool Failovers::make_room() {
  if (failovers_.size() < max_failovers) return true;
  // One that no request holds, and that serves from its main destination, is as good as new.
  std::erase_if(failovers_,
                [](const auto& entry) { return entry.second.use_count() == 1 && !entry.second->is_on_backup; });
  return failovers_.size() < max_failovers;
}

Failovers::Sighting Failovers::look_at(Target target) const {
  const auto found = find_(target);
  if (!found) {
    const bool is_out = found.error().cause != modbus::Cause::queue_full;
    return {nullptr, is_out ? std::optional{found.error()} : std::nullopt};
  }
  Destination* destination = *found;
  if (destination == nullptr) return {};  // its name is being looked up
  const Transport& transport = destination->channel->transport();
  auto outage = transport.refusal(destination->target);
  if (destination->health.is_set_aside() || transport.is_set_aside()) {
    outage = destination->health.last_failure().value_or(modbus::Failure{modbus::Cause::suspect});
  }
  return {destination, std::move(outage)};
}

void Failovers::check(Failover& failover) {
  if (failover.is_on_backup || failover.is_dropped) return;
  if (const auto outage = look_at(failover.main).outage) switch_to_backup(failover, *outage);
}

void Failovers::check_after_failure(Failover& failover) {
  check(failover);
  if (failover.is_on_backup || failover.is_dropped) return;
  const Destination* destination = look_at(failover.main).destination;
  // A request that merely ran out of time while a connection was being opened proves nothing.
  if (destination == nullptr || destination->channel->transport().delay(no_session)) return;
  if (const auto failure = destination->health.failure_to_connect()) switch_to_backup(failover, *failure);
}

void Failovers::on_tick() {
  const TimePoint now = scheduler_.now();
  bool is_needed = false;
  for (const auto& [key, failover] : failovers_) {
    if (now > failover->last_asked + Probes::interest && !failover->sound_since) {
      failover->connecting_since.reset();
      continue;
    }
    is_needed = true;
    if (failover->is_on_backup) {
      consider_return(*failover, now);
    } else {
      watch_main(*failover, now);
    }
  }
  if (is_needed) tick_.fire_after(tick);
}

void Failovers::watch_main(Failover& failover, TimePoint now) {
  const auto [destination, outage] = look_at(failover.main);
  if (outage) return switch_to_backup(failover, *outage);
  const auto delay = destination != nullptr ? destination->channel->transport().delay(no_session) : std::nullopt;
  if (!delay) return failover.connecting_since.reset();
  const TimePoint since = failover.connecting_since.value_or(now);
  failover.connecting_since = since;
  if (now >= since + longest_connect) switch_to_backup(failover, *delay);
}

void Failovers::consider_return(Failover& failover, TimePoint now) {
  const auto [destination, outage] = look_at(failover.main);
  if (destination == nullptr) return failover.sound_since.reset();

  const Health::Tally tally = destination->health.tally();
  const Health::Tally before = std::exchange(failover.tally, tally);
  // Nobody answers a broadcast, so there an open port is all that can be known.
  const bool has_answered = tally.replies > before.replies || destination->is_broadcast();
  if (now >= failover.next_probe && !destination->is_broadcast()) {
    failover.next_probe = now + probe_interval;
    destination->channel->probe_unused(*destination, failover.probe, failover.probe_timeout, failover.last_asked);
  }
  if (outage || tally.faults != before.faults || tally.replies < before.replies) return failover.sound_since.reset();
  if (!has_answered) return;

  const TimePoint since = failover.sound_since.value_or(now);
  failover.sound_since = since;
  if (now >= since + failover.return_after) {
    leave_backup(failover, fmt::format("it has been sound for {} s", failover.return_after / 1s));
  } else if (const auto backup_outage = look_at(failover.backup).outage) {
    leave_backup(failover, "it answers, and the backup does not: " + backup_outage->to_string());
  }
}

void Failovers::switch_to_backup(Failover& failover, const modbus::Failure& cause) {
  failover.is_on_backup = true;
  failover.cause = cause.to_string();
  const Destination* destination = look_at(failover.main).destination;
  failover.tally = destination != nullptr ? destination->health.tally() : Health::Tally{};
  ++failover.switches;
  ++switches_;
  note_switch(failover);
  log::warning("{} serves in place of {}: {}", to_string(failover.backup), to_string(failover.main), failover.cause);
  // A destination has one span, however many backups the records give it.
  const std::string text = fmt::format("switched to {}: {}", to_string(failover.backup), failover.cause);
  if (is_another_backup_serving(failover)) return events_.note(backup_event, to_string(failover.main), text);
  events_.begin(backup_event, to_string(failover.main), text);
}

void Failovers::leave_backup(Failover& failover, const std::string& why) {
  failover.is_on_backup = false;
  note_switch(failover);
  log::info("{} no longer serves in place of {}: {}", to_string(failover.backup), to_string(failover.main), why);
  if (!is_another_backup_serving(failover)) {
    events_.end(backup_event, to_string(failover.main),
                failover.is_dropped ? Event::Ending::quiet : Event::Ending::recovered);
  }
  events_.note(backup_event, to_string(failover.main),
               fmt::format("switched back from {}: {}", to_string(failover.backup), why));
}

bool Failovers::is_another_backup_serving(const Failover& failover) const {
  return std::ranges::any_of(failovers_, [&](const auto& entry) {
    return entry.second->is_on_backup && entry.second.get() != &failover && entry.second->main == failover.main;
  });
}

void Failovers::note_switch(Failover& failover) {
  failover.last_switch = scheduler_.now();
  failover.is_cache_stale = true;
  failover.connecting_since.reset();
  failover.sound_since.reset();
  switched_.fire_soon();
}

void Failovers::drop(Failover& failover, const std::string& why) {
  failover.is_dropped = true;
  if (failover.is_on_backup) leave_backup(failover, why);
}

void Failovers::set_settings(const Settings& settings) {
  std::erase_if(failovers_, [&](const auto& entry) {
    Failover& failover = *entry.second;
    std::erase_if(failover.askers, [&](const auto& asker) { return !is_still_routed(asker, failover, settings); });
    failover.return_after = {};
    for (const Failover::Asker& asker : failover.askers) {
      const Binding binding = bind_any(asker.origin, asker.address, settings);
      failover.return_after = std::max(failover.return_after, return_time_of(binding, settings));
      if (!binding.share_reads) failover.probe = echo_request();
    }
    if (!failover.askers.empty()) return false;
    // The backup may have taken writes since the main destination's replies were kept.
    const bool is_stale = failover.is_on_backup || failover.is_cache_stale;
    if (Destination* destination = is_stale ? look_at(failover.main).destination : nullptr) {
      destination->channel->begin_generation(*destination);
    }
    drop(failover, "its record has changed");
    return true;
  });
}

void Failovers::clear(const std::string& why) {
  for (const auto& [key, failover] : failovers_) drop(*failover, why);
  failovers_.clear();
}

std::vector<FailoverReport> Failovers::report() const {
  const TimePoint now = scheduler_.now();
  std::vector<FailoverReport> reports;
  reports.reserve(failovers_.size());
  for (const auto& [key, failover] : failovers_) {
    FailoverReport& one = reports.emplace_back(FailoverReport{.main = to_string(failover->main),
                                                              .backup = to_string(failover->backup),
                                                              .is_on_backup = failover->is_on_backup,
                                                              .switches = failover->switches,
                                                              .cause = failover->cause,
                                                              .return_after = failover->return_after});
    if (failover->switches > 0) one.since_switch = now - failover->last_switch;
    if (const auto since = failover->sound_since) one.sound_for = now - *since;
  }
  std::ranges::sort(reports, {}, [](const FailoverReport& one) { return std::tie(one.main, one.backup); });
  return reports;
}

std::size_t Failovers::backups_serving() const {
  return std::ranges::count_if(failovers_, [](const auto& entry) { return entry.second->is_on_backup; });
}

}  // namespace mbp::routing
