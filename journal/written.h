#pragma once

#include <optional>
#include <vector>

#include "base/bytes.h"

/// What a write request changes. Any bytes will do, since refused and malformed writes are kept too.
namespace mbp::journal {

enum class Table { none, coils, holding_registers };

Table table_written_by(std::uint8_t function);

/// The addresses of one request.
struct Span {
  /// More than any request can carry.
  static constexpr std::int32_t max_quantity = 2040;

  Table table = Table::none;
  std::int32_t address = -1;  ///< -1 without a table
  std::int32_t quantity = 0;

  static Span of(ByteView request);
  Span shifted(std::int32_t by) const { return {table, address + by, quantity}; }
  bool overlaps(const Span& other) const;
  auto operator<=>(const Span&) const = default;
};

/// Words, or 0 and 1 for coils. For function 22, its two masks.
std::vector<std::uint16_t> values_written_by(ByteView request);

/// One coil or holding register, as people name it.
struct Register {
  std::optional<Table> table;  ///< empty: either
  std::int32_t address = 0;

  /// Six digits are a reference, as 400101 or 000101. Fewer are an address, as 100.
  static Expected<Register> parse(std::string_view text);
};

/// "400101". The span must have a table.
std::string reference_of(const Span& span);

}  // namespace mbp::journal
