#pragma once

#include <algorithm>
#include <vector>

#include "modbus/functions.h"

namespace mbp::routing {

/// Tells requests apart as a device would: by function, address and size, but not by the values written.
using RequestKey = std::uint64_t;

inline RequestKey key_of(const modbus::Pdu& request) {
  const std::uint8_t function = request.function();
  const bool has_count = function <= modbus::function::read_input_registers ||
                         function == modbus::function::write_coils || function == modbus::function::write_registers;
  const ByteView bytes = request.bytes();
  const std::size_t used = std::min<std::size_t>(bytes.size(), has_count ? 5 : 3);
  RequestKey key = 0;
  for (std::size_t i = 0; i < used; ++i) key |= RequestKey{bytes[i]} << (32 - 8 * i);
  return key;
}

/// The plain read that has this key.
inline modbus::Pdu read_with_key(RequestKey key) {
  modbus::Pdu read;
  for (int shift = 32; shift >= 0; shift -= 8) read.append_byte(static_cast<std::uint8_t>(key >> shift));
  return read;
}

/// Something about each of the different requests that one destination gets. When it is full, the oldest goes.
template <class Value>
class RequestTable {
 public:
  static constexpr std::size_t max_size = 64;

  struct Row {
    RequestKey key;
    Value value;
  };

  const Value* find(const modbus::Pdu& request) const {
    const auto row = std::ranges::find(rows_, key_of(request), &Row::key);
    return row == rows_.end() ? nullptr : &row->value;
  }

  Value& operator[](const modbus::Pdu& request) {
    const RequestKey key = key_of(request);
    if (const auto row = std::ranges::find(rows_, key, &Row::key); row != rows_.end()) return row->value;
    if (rows_.size() < max_size) return rows_.emplace_back(Row{key, {}}).value;
    return (rows_[oldest_++ % max_size] = {key, {}}).value;
  }

  auto begin() { return rows_.begin(); }
  auto end() { return rows_.end(); }

 private:
  std::vector<Row> rows_;
  std::size_t oldest_ = 0;
};

}  // namespace mbp::routing
