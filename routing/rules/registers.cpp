#include "routing/rules/registers.h"

#include <algorithm>

#include "base/text.h"
#include "modbus/functions.h"
#include "routing/rules/notation.h"

namespace mbp::routing {
namespace {

constexpr std::size_t first_address_offset = 1;
constexpr std::size_t second_address_offset = 5;

std::uint16_t wrapped(int address) {
  return static_cast<std::uint16_t>(address);
}

modbus::Pdu with_address_moved(const modbus::Pdu& pdu, std::size_t offset, int distance) {
  if (distance == 0 || pdu.size() < offset + 2) return pdu;
  modbus::Pdu moved{pdu.bytes().first(offset)};
  moved.append_word(wrapped(pdu.word(offset) + distance));
  moved.append(pdu.bytes().subspan(offset + 2));
  return moved;
}

/// Whatever its count: how many addresses one read may have is for the device to say.
std::optional<Block> block_asked_for(const modbus::Pdu& request, Table table) {
  if (request.size() < 5) return std::nullopt;
  return Block{table, request.word(first_address_offset), request.word(first_address_offset + 2)};
}

enum class Access { read, write };

Expected<std::uint16_t, modbus::Failure> shift_of(const RegisterEntries& entries, std::optional<Block> block,
                                                  Access access, std::uint16_t so_far) {
  constexpr modbus::Cause cause = modbus::Cause::address_forbidden;
  if (!block || block->count == 0) return modbus::failure(cause, "the request's length or count is wrong");
  const Block moved{block->table, wrapped(block->first + so_far), block->count};
  const auto entry = std::ranges::find_if(entries, [&](const RegisterEntry& each) {
    return each.table == moved.table && each.range.first <= moved.first && moved.end() - 1 <= each.range.last;
  });
  if (entry != entries.end() && (access == Access::read || !entry->read_only)) {
    return wrapped(so_far + entry->range_in_device().first - entry->range.first);
  }
  return modbus::failure(cause, fmt::format("{} {}{} {}", name_of(moved.table), moved.first,
                                            moved.count > 1 ? fmt::format("-{}", moved.end() - 1) : "",
                                            entry == entries.end() ? "is not inside one entry of the record's registers"
                                                                   : "is read-only"));
}

}  // namespace

Expected<AddressRange> AddressRange::parse(std::string_view text) {
  const std::string plain = plain_notation(text);
  const auto ends = split(plain, '-');
  const auto from = parse_decimal(ends.front(), 0xFFFF);
  const auto until = parse_decimal(ends.back(), 0xFFFF);
  if (ends.size() > 2 || !from || !until) {
    return fail("{} is not an address from 0 to 65535, or a range such as 0-99; register 400001 has address 0",
                quote(text));
  }
  if (*from > *until) return fail("{} runs backwards; write {}-{}", quote(text), *until, *from);
  return AddressRange{static_cast<std::uint16_t>(*from), static_cast<std::uint16_t>(*until)};
}

std::string AddressRange::to_string() const {
  return first == last ? std::to_string(first) : fmt::format("{}-{}", first, last);
}

AddressRange RegisterEntry::range_in_device() const {
  const std::uint16_t start = to.value_or(range.first);
  return {start, wrapped(start + range.last - range.first)};
}

std::string RegisterEntry::to_string() const {
  return fmt::format("{} {}{}{}", name_of(table), range.to_string(), to ? fmt::format(" to {}", *to) : "",
                     read_only ? " read_only" : "");
}

modbus::Pdu AddressShift::applied_to(const modbus::Pdu& request) const {
  return with_address_moved(with_address_moved(request, first_address_offset, first), second_address_offset, second);
}

modbus::Pdu AddressShift::undone_in(const modbus::Pdu& request) const {
  return AddressShift{wrapped(-first), wrapped(-second)}.applied_to(request);
}

modbus::Pdu AddressShift::undone_in_reply(const modbus::Pdu& reply) const {
  const std::uint8_t function = reply.function();
  const bool echoes_address = has_known_addresses(function) && function > modbus::function::read_input_registers &&
                              function != modbus::function::read_write_registers;
  return echoes_address ? with_address_moved(reply, first_address_offset, -first) : reply;
}

bool has_known_addresses(std::uint8_t function) {
  namespace code = modbus::function;
  return (function >= code::read_coils && function <= code::read_input_registers) || modbus::write_layout(function);
}

std::optional<Block> block_written_by(const modbus::Pdu& request) {
  const auto layout = modbus::write_layout(request.function());
  const auto block = block_claimed_by(request.bytes());
  if (!layout || !block) return std::nullopt;
  if (layout->fixed_size) return request.size() == layout->fixed_size ? block : std::nullopt;
  // The values must fit the count, since a device might go by either.
  const bool fits =
      request.size() == layout->values_at + block->data_size() && request[layout->values_at - 1] == block->data_size();
  return fits ? block : std::nullopt;
}

Expected<AddressShift, modbus::Failure> shift_through(const RegisterEntries& entries, const modbus::Pdu& request,
                                                      AddressShift so_far) {
  const std::uint8_t function = request.function();
  const auto only_first = [](std::uint16_t first) { return AddressShift{first}; };
  if (function <= modbus::function::read_input_registers) {
    const auto block = block_asked_for(request, static_cast<Table>(function));
    return shift_of(entries, block, Access::read, so_far.first).map(only_first);
  }
  if (function != modbus::function::read_write_registers) {
    return shift_of(entries, block_written_by(request), Access::write, so_far.first).map(only_first);
  }
  const auto read = shift_of(entries, block_asked_for(request, Table::holding_registers), Access::read, so_far.first);
  if (!read) return unexpected(read.error());
  return shift_of(entries, block_written_by(request), Access::write, so_far.second).map([&](std::uint16_t second) {
    return AddressShift{*read, second};
  });
}

}  // namespace mbp::routing
