#include "journal/written.h"

#include <algorithm>

#include "base/text.h"
#include "modbus/functions.h"

namespace mbp::journal {

Table table_written_by(std::uint8_t function) {
  const auto layout = modbus::write_layout(function);
  if (!layout) return Table::none;
  return layout->writes_coils ? Table::coils : Table::holding_registers;
}

Span Span::of(ByteView request) {
  const auto layout = request.empty() ? std::nullopt : modbus::write_layout(request[0]);
  if (!layout || request.size() < layout->values_at) return {};
  const std::int32_t stated = layout->fixed_size ? 1 : word_at(request, layout->address_at + 2);
  return {table_written_by(request[0]), word_at(request, layout->address_at), std::clamp(stated, 1, max_quantity)};
}

bool Span::overlaps(const Span& other) const {
  return table == other.table && address < other.address + other.quantity && other.address < address + quantity;
}

std::vector<std::uint16_t> values_written_by(ByteView request) {
  const Span span = Span::of(request);
  const auto layout = span.table == Table::none ? std::nullopt : modbus::write_layout(request[0]);
  if (!layout) return {};
  const ByteView data = request.subspan(layout->values_at);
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
