#include "routing/observers/journal/write_buffer.h"

#include "routing/observers/journal/fingerprint.h"

namespace mbp::routing {
namespace {

WriteBatch::Result result_of_write(const Request& request, const modbus::Outcome& outcome) {
  using Fate = WriteBatch::Outcome;
  if (outcome && !outcome->is_exception()) return {};
  if (outcome) return {.outcome = Fate::exception, .exception = (*outcome)[1]};
  const modbus::Cause cause = outcome.error().cause;
  if (cause == modbus::Cause::client_gone) {
    return {request.has_left || request.stage == Request::Stage::sent ? Fate::unknown : Fate::refused, cause};
  }
  return {outcome.error().may_have_been_sent() ? Fate::unknown : Fate::refused, cause,
          static_cast<std::uint8_t>(exception_for(cause))};
}

/// A programming request can hold a program or a password, and HMIs poll with some. Only its function is kept.
ByteView kept_part_of(const modbus::Pdu& asked, const Binding& binding) {
  // A route may name further ones. If it names a plain write, that still keeps its values.
  const bool is_programming =
      modbus::default_program_functions()[asked.function()] ||
      (binding.session_role != modbus::SessionRole::none && asked.function() > modbus::function::read_write_registers);
  return asked.bytes().first(std::min(asked.size(), is_programming ? 1 : modbus::max_pdu_size));
}

Origin writer_of(const Sender& sender) {
  const Origin& origin = sender.origin;
  const IpAddress& address = origin.side == Entrance::console ? sender.user.address : origin.client.address;
  return {.side = origin.side, .client = {address}, .number = origin.number};
}

const std::string& role_of_writer(const Sender& sender) {
  return sender.origin.side == Entrance::console ? sender.user.name : sender.role;
}

modbus::UnitId unit_without_route(const Request& request, const Target& target) {
  return std::holds_alternative<std::monostate>(target) ? request.ticket.unit : 0;
}

std::uint16_t address_written_by(const modbus::Pdu& request) {
  if (modbus::default_program_functions()[request.function()]) return 0;
  // Of an unknown function, the first word is the best guess.
  const std::size_t address_at = modbus::write_layout(request.function()).value_or(modbus::WriteLayout{}).address_at;
  return request.size() < address_at + 2 ? 0 : request.word(address_at);
}

std::int32_t shift_of_write(const modbus::Pdu& asked, const Binding& binding) {
  return binding.shift ? address_written_by(binding.shift.applied_to(asked)) - address_written_by(asked) : 0;
}

}  // namespace

void WriteBuffer::on_finished(const Request& request, const Target& target, const modbus::Outcome& outcome,
                              TimePoint now) {
  if (request.is_harmless || !is_enabled_) return;
  add(request, request.pdu, target, result_of_write(request, outcome), now);
}

void WriteBuffer::on_left_open(const Request& request, TimePoint now) {
  if (request.is_harmless || request.answered || !is_enabled_) return;
  // Even one that is still queued can go out before the end.
  add(request, request.as_asked(), request.binding.target, {WriteBatch::Outcome::unknown, modbus::Cause::stopping},
      now);
}

void WriteBuffer::add(const Request& request, const modbus::Pdu& asked, const Target& target, WriteBatch::Result result,
                      TimePoint now) {
  const Sender& sender = request.pipeline.sender;
  const std::int32_t shift = shift_of_write(asked, request.binding);
  const std::uint64_t key =
      Fingerprint::of(writer_of(sender), role_of_writer(sender), target, unit_without_route(request, target), shift);
  if (!has_room(writer_of(sender), key, asked)) {
    if (batch_.lost++ == 0) batch_.first_lost = now;
    batch_.last_lost = now;
    return;
  }
  const ByteView kept = kept_part_of(asked, request.binding);
  batch_.writes.push_back({.time = now,
                           .offset = static_cast<std::uint32_t>(batch_.requests.size()),
                           .size = static_cast<std::uint16_t>(kept.size()),
                           .party = party_of(key, request, target, shift),
                           .result = result});
  batch_.requests.insert(batch_.requests.end(), kept.begin(), kept.end());
}

bool WriteBuffer::has_room(const Origin& writer, std::uint64_t party_key, const modbus::Pdu& asked) {
  const auto is_below = [&](std::size_t quarters) {
    return batch_.writes.size() < max_writes / 4 * quarters && batch_.parties.size() < max_parties / 4 * quarters &&
           batch_.requests.size() + modbus::max_pdu_size <= max_bytes / 4 * quarters;
  };
  if (is_below(3)) return true;
  // With its share, one who writes all over the place can neither fill the last quarter nor use up others' slots.
  constexpr std::size_t slots = 65521;
  constexpr std::size_t client_slots = 4093;
  late_writes_.resize(slots);
  late_shares_.resize(client_slots);
  std::uint8_t& taken = late_writes_[Fingerprint::of(party_key, asked.function(), address_written_by(asked)) % slots];
  std::uint16_t& share = late_shares_[Fingerprint::of(writer) % client_slots];
  if (taken == few_writes || share == late_share || !is_below(4)) return false;
  ++taken;
  ++share;
  return true;
}

std::uint16_t WriteBuffer::party_of(std::uint64_t key, const Request& request, const Target& target,
                                    std::int32_t shift) {
  const Sender& sender = request.pipeline.sender;
  const Origin writer = writer_of(sender);
  const auto [known, is_new] = parties_.try_emplace(key);
  if (!is_new) {
    const WriteBatch::Party& party = batch_.parties[known->second];
    if (party.origin == writer && party.role == role_of_writer(sender) && party.target == target &&
        party.shift == shift) {
      return known->second;
    }
  }
  known->second = static_cast<std::uint16_t>(batch_.parties.size());
  batch_.parties.push_back({writer, role_of_writer(sender), target, unit_without_route(request, target), shift});
  return known->second;
}

WriteBatch WriteBuffer::take() {
  parties_.clear();
  late_writes_.clear();
  late_shares_.clear();
  return std::exchange(batch_, {});
}

}  // namespace mbp::routing
