#include "routing/engine/probes.h"

namespace mbp::routing {
namespace {

constexpr Duration tick = 100ms;
/// So often, a client's read is tried in place of the known one, which a replaced device may ignore.
constexpr unsigned other_read_every = 8;

}  // namespace

Probes::Probes(io::Scheduler& scheduler, std::function<bool()> has_room, Send send)
    : scheduler_{scheduler}, has_room_{std::move(has_room)}, send_{std::move(send)}, tick_{scheduler, [this] {
                                                                                             send_due();
                                                                                           }} {}

bool Probes::admit(const Request& request, Health::Standing standing) {
  Destination& destination = *request.destination;
  ProbeState& state = destination.probing;
  const TimePoint now = scheduler_.now();
  if (standing == Health::Standing::doubtful) return budget_.take_turn(state.claim, now);

  ProbeState::Turn& turn = state.turns[request.pdu];
  turn.asked = now;
  turn.is_repeatable = request.is_shareable();
  watch(destination);
  // While the bridge's own probes are running, this pause never passes.
  if (destination.queued + destination.trips > 0 || now < state.last_ended + pause_for_clients) return false;
  const bool has_own_read = destination.health.known_read() || next_in_turn(destination, true) != nullptr;
  const bool is_its_turn =
      has_own_read ? now >= state.claim.renewed + pause : &next_in_turn(destination, false)->value == &turn;
  if (!is_its_turn || !budget_.take_turn(state.claim, now)) return false;
  turn.tried = now;
  return true;
}

void Probes::note_wanted(Destination& destination, const modbus::Pdu& read) {
  ProbeState::Turn& turn = destination.probing.turns[read];
  turn.asked = scheduler_.now();
  turn.is_repeatable = true;
  watch(destination);
}

void Probes::note_silence(Destination& destination) {
  destination.probing.last_ended = scheduler_.now();
  destination.among_probed.unlink();
  watch(destination);
}

void Probes::watch(Destination& destination) {
  if (!destination.among_probed.is_linked()) probed_.push_back(destination);
  if (!tick_.is_set()) tick_.fire_after(tick);
}

void Probes::send_due() {
  const TimePoint now = scheduler_.now();
  probed_.remove_if([&](const Destination& destination) {
    // However long the line is, each request is followed by one probe.
    const ProbeState& state = destination.probing;
    const bool awaits_turn =
        state.last_ended < destination.last_used && state.claim.is_linked() && now < state.claim.renewed + pause;
    return !destination.health.is_set_aside() || (now > destination.last_used + interest && !awaits_turn);
  });
  for (Destination& destination : probed_) {
    ProbeState& state = destination.probing;
    if (destination.queued + destination.trips > 0 || now < state.last_ended + pause) continue;
    const auto known = destination.health.known_read();
    const bool is_clients_turn = !known || (state.count + 1) % other_read_every == 0;
    Turns::Row* turn = is_clients_turn ? next_in_turn(destination, true) : nullptr;
    if (turn == nullptr && !known) continue;
    if (!has_room_()) {
      state.claim.renewed = now;
    } else if (budget_.take_turn(state.claim, now)) {
      ++state.count;
      if (turn != nullptr) turn->value.tried = now;
      send_(destination, turn != nullptr ? read_with_key(turn->key) : known.value_or(modbus::Pdu{}));
    }
  }
  if (!probed_.empty()) tick_.fire_after(tick);
}

Probes::Turns::Row* Probes::next_in_turn(Destination& destination, bool repeatable_only) {
  // A request that only its client can make holds up the others until it comes, so it is forgotten sooner.
  const TimePoint asked_since = destination.last_used - (repeatable_only ? interest : ProbeBudget::memory);
  Turns::Row* next = nullptr;
  for (Turns::Row& row : destination.probing.turns) {
    const bool counts = row.value.asked >= asked_since && (row.value.is_repeatable || !repeatable_only);
    if (counts && (next == nullptr || row.value.tried < next->value.tried)) next = &row;
  }
  return next;
}

}  // namespace mbp::routing
