#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "modbus/pdu.h"

namespace mbp::routing {

/// A device's four tables, each numbered as the function that reads it.
enum class Table : std::uint8_t { coils = 1, discrete_inputs, holding_registers, input_registers };

/// The enumerator's name.
std::string_view name_of(Table table);

constexpr bool holds_bits(Table table) {
  return table == Table::coils || table == Table::discrete_inputs;
}

/// The most addresses that one read may ask for.
constexpr std::uint16_t max_read_count(Table table) {
  return holds_bits(table) ? 2000 : 125;
}

/// Neighbouring addresses of one table.
struct Block {
  Table table = Table::holding_registers;
  std::uint16_t first = 0;
  std::uint16_t count = 1;

  /// One past the last address.
  constexpr std::uint32_t end() const { return std::uint32_t{first} + count; }
  constexpr bool contains(const Block& other) const {
    return table == other.table && first <= other.first && other.end() <= end();
  }
  /// How many bytes its values take in a request or reply.
  constexpr std::size_t data_size() const { return holds_bits(table) ? (count + 7U) / 8 : 2U * count; }
  auto operator<=>(const Block&) const = default;
};

/// What a request with function 1 to 4 reads. Empty for any other, and for one beyond the standard's limits.
std::optional<Block> block_read_by(ByteView request);

/// What a request says that it writes, even if its values do not fit that. Empty unless it has a `write_layout`.
std::optional<Block> block_claimed_by(ByteView write);

/// The request that reads `block`.
modbus::Pdu read_request(const Block& block);

/// The fewest reads such that each of `blocks` lies whole inside one, and among those the shortest; in order.
/// No read is longer than `max_read_count`, or spans more than `gap` addresses in all that are in none of `blocks`.
/// The blocks may be of several tables, in any order, and each must fit one read.
std::vector<Block> cover(std::vector<Block> blocks, std::uint16_t gap = 0);

}  // namespace mbp::routing
