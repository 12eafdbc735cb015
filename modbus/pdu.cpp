#include "modbus/pdu.h"

#include <stdexcept>

namespace mbp::modbus {

static_assert(sizeof(Pdu) == max_pdu_size + 1, "ordinary requests pay nothing for the long ones");

Expected<Pdu> Pdu::parse(std::string_view hex) {
  const auto bytes = parse_hex(hex);
  if (!bytes) return unexpected(bytes.error());
  if (bytes->empty() || bytes->size() > max_tcp_pdu_size) {
    return fail("a PDU has 1 to {} bytes, and this one has {}", max_tcp_pdu_size, bytes->size());
  }
  return Pdu{*bytes};
}

void Pdu::append_on_heap(ByteView bytes) {
  const ByteView before = this->bytes();
  if (before.size() + bytes.size() > max_tcp_pdu_size) throw std::length_error{"a PDU holds at most 2,048 bytes"};
  Bytes all(before.size() + bytes.size());
  std::copy(bytes.begin(), bytes.end(), std::copy(before.begin(), before.end(), all.begin()));
  release();
  move_to_heap(all);
}

void Pdu::move_to_heap(ByteView bytes) {
  size_ = 0;  // in case there is no memory
  const void* address = new Bytes(bytes.begin(), bytes.end());
  std::memcpy(&bytes_[heap_offset], &address, sizeof address);
  std::copy_n(bytes.begin(), 2, bytes_.begin());
  size_ = long_mark;
}

void Pdu::free_heap() {
  delete heap();
  size_ = 0;
}

}  // namespace mbp::modbus
