#include "journal/written.h"

#include <algorithm>

#include "base/text.h"
#include "modbus/functions.h"

namespace mbp::journal {
namespace {

struct Layout {
  Table table = Table::none;
  std::size_t address_at = 0;
  std::size_t values_at = 0;
  bool has_quantity = false;  ///< after the address
};

Layout layout_of(std::uint8_t function) {
  switch (function) {
    case modbus::function::write_coil:
      return {Table::coils, 1, 3};
    case modbus::function::write_coils:
      return {Table::coils, 1, 6, true};
    case modbus::function::write_register:
    case modbus::function::mask_write_register:
      return {Table::holding_registers, 1, 3};
    case modbus::function::write_registers:
      return {Table::holding_registers, 1, 6, true};
    case modbus::function::read_write_registers:
      return {Table::holding_registers, 5, 10, true};
    default:
      return {};
  }
}

}  // namespace

Table table_written_by(std::uint8_t function) {
  return layout_of(function).table;
}

Span Span::of(ByteView request) {
  const Layout layout = layout_of(request.empty() ? 0 : request[0]);
  if (layout.table == Table::none || request.size() < layout.values_at) return {};
  const std::int32_t stated = layout.has_quantity ? word_at(request, layout.address_at + 2) : 1;
  return {layout.table, word_at(request, layout.address_at), std::clamp(stated, 1, max_quantity)};
}

bool Span::overlaps(const Span& other) const {
  return table == other.table && address < other.address + other.quantity && other.address < address + quantity;
}

std::vector<std::uint16_t> values_written_by(ByteView request) {
  const Span span = Span::of(request);
  if (span.table == Table::none) return {};
  const ByteView data = request.subspan(layout_of(request[0]).values_at);
  std::vector<std::uint16_t> values;
  if (request[0] == modbus::function::write_coils) {
    values.resize(std::min<std::size_t>(span.quantity, 8 * data.size()));
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = data[i / 8] >> (i % 8) & 1;
    return values;
  }
  values.resize(data.size() / 2);
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = word_at(data, 2 * i);
  constexpr std::uint16_t coil_on = 0xFF00;
  if (span.table == Table::coils) std::ranges::replace(values, coil_on, std::uint16_t{1});
  return values;
}

Expected<Register> Register::parse(std::string_view text) {
  const std::string_view digits = trim(text);
  if (digits.size() < 6) {
    if (const auto number = parse_decimal(digits, 65535)) return Register{{}, static_cast<std::int32_t>(*number)};
  } else if (const auto number = parse_decimal(digits.substr(1), 65536).value_or(0); digits.size() == 6 && number > 0) {
    const auto index = static_cast<std::int32_t>(number) - 1;
    if (digits[0] == '4') return Register{Table::holding_registers, index};
    if (digits[0] == '0') return Register{Table::coils, index};
    if (digits[0] == '1' || digits[0] == '3') return fail("{} is an input, which nobody can write", quote(text));
  }
  return fail("{} is neither an address from 0 to 65535, nor a reference of six digits such as 400101 or 000101",
              quote(text));
}

std::string reference_of(const Span& span) {
  return fmt::format("{}{:05}", span.table == Table::coils ? 0 : 4, span.address + 1);
}

}  // namespace mbp::journal
