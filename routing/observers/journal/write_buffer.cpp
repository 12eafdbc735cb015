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
ByteView kept_part_of(const modbus::Pdu& request) {
  const bool is_programming = modbus::default_program_functions()[request.function()];
  return request.bytes().first(std::min(request.size(), is_programming ? 1 : modbus::max_pdu_size));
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

std::int32_t shift_of_write(const Request& request) {
  const std::size_t address_at = request.pdu.function() == modbus::function::read_write_registers ? 5 : 1;
  if (!request.binding.shift || request.pdu.size() < address_at + 2) return 0;
  return request.binding.shift.applied_to(request.pdu).word(address_at) - request.pdu.word(address_at);
}

}  // namespace

void WriteBuffer::on_finished(const Request& request, const Target& target, const modbus::Outcome& outcome,
                              TimePoint now) {
  if (request.is_harmless || !is_enabled_) return;
  const Sender& sender = request.pipeline.sender;
  const std::int32_t shift = shift_of_write(request);
  const std::uint64_t key =
      Fingerprint::of(writer_of(sender), role_of_writer(sender), target, unit_without_route(request, target), shift);
  if (!has_room(key, request.pdu)) {
    if (batch_.lost++ == 0) batch_.first_lost = now;
    batch_.last_lost = now;
    return;
  }
  const ByteView kept = kept_part_of(request.pdu);
  batch_.writes.push_back({.time = now,
                           .offset = static_cast<std::uint32_t>(batch_.requests.size()),
                           .size = static_cast<std::uint16_t>(kept.size()),
                           .party = party_of(key, request, target, shift),
                           .result = result_of_write(request, outcome)});
  batch_.requests.insert(batch_.requests.end(), kept.begin(), kept.end());
}

bool WriteBuffer::has_room(std::uint64_t party_key, const modbus::Pdu& request) {
  const auto is_below = [&](std::size_t quarters) {
    return batch_.writes.size() < max_writes / 4 * quarters && batch_.parties.size() < max_parties / 4 * quarters &&
           batch_.requests.size() + modbus::max_pdu_size <= max_bytes / 4 * quarters;
  };
  if (is_below(3)) return true;
  // So few that one who writes all over the place cannot fill the last quarter either.
  constexpr std::size_t slots = 2039;
  late_writes_.resize(slots);
  const std::uint16_t address = kept_part_of(request).size() >= 3 ? request.word(1) : 0;
  std::uint8_t& taken = late_writes_[Fingerprint::of(party_key, request.function(), address) % slots];
  if (taken == few_writes || !is_below(4)) return false;
  ++taken;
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
  return std::exchange(batch_, {});
}

}  // namespace mbp::routing
