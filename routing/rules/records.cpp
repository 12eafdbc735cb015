#include "routing/rules/records.h"

#include <algorithm>

namespace mbp::routing {

Box EthernetRecord::box() const {
  return {units, source.fields[0], source.fields[1], source.fields[2], source.fields[3], ByteRange{}};
}

std::string EthernetRecord::units_text() const {
  return units == ByteRange{} ? "0-255" : units.to_string();
}

Box MbplusRecord::box() const {
  Box box;
  std::ranges::copy(filter.fields, box.begin());
  const auto least_known = static_cast<std::uint8_t>(std::max<std::size_t>(filter.bytes_needed(), 1));
  box.back() = filter.self ? ByteRange{origin_self, origin_self} : ByteRange{least_known, variable_count};
  return box;
}

std::size_t MbplusRecord::bytes_needed() const {
  std::size_t needed = filter.bytes_needed();
  for (const DestinationPattern* each : {&to, backup ? &backup->to : &to}) {
    for (const Expression& expression : expressions_of(*each)) needed = std::max(needed, expression.variables_needed());
  }
  return needed;
}

}  // namespace mbp::routing
