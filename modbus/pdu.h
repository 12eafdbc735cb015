#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <initializer_list>
#include <string>
#include <utility>

#include "base/bytes.h"

namespace mbp::modbus {

/// The unit identifier of Modbus TCP, the slave address of a serial line, the CEV's destination index.
using UnitId = std::uint8_t;

/// What the standard allows.
constexpr std::size_t max_pdu_size = 253;
/// On MB+ and serial lines. Schneider's programming software sends one byte more than the standard allows.
constexpr std::size_t max_line_pdu_size = 254;
/// Between two ends of Modbus TCP, where that software agrees on still longer frames with the controller.
constexpr std::size_t max_tcp_pdu_size = 2048;
constexpr std::uint8_t exception_flag = 0x80;

enum class Exception : std::uint8_t {
  illegal_function = 0x01,
  illegal_address = 0x02,
  illegal_value = 0x03,
  device_failure = 0x04,
  acknowledge = 0x05,
  device_busy = 0x06,
  path_unavailable = 0x0A,
  target_failed = 0x0B,
};

/// A function code and its data. It allocates only past `max_pdu_size`.
/// Growing it past `max_tcp_pdu_size` throws `std::length_error`.
class Pdu {
 public:
  Pdu() = default;
  explicit Pdu(ByteView bytes) { append(bytes); }
  Pdu(std::initializer_list<std::uint8_t> bytes) { append({bytes.begin(), bytes.size()}); }

  Pdu(const Pdu& other) : bytes_{other.bytes_}, size_{other.size_} {
    if (is_long()) move_to_heap(other.bytes());
  }
  Pdu(Pdu&& other) noexcept : bytes_{other.bytes_}, size_{std::exchange(other.size_, 0)} {}
  Pdu& operator=(const Pdu& other) {
    if (this == &other) return *this;
    release();
    bytes_ = other.bytes_;
    size_ = other.size_;
    if (is_long()) move_to_heap(other.bytes());
    return *this;
  }
  Pdu& operator=(Pdu&& other) noexcept {
    if (this == &other) return *this;
    release();
    bytes_ = other.bytes_;
    size_ = std::exchange(other.size_, 0);
    return *this;
  }
  ~Pdu() { release(); }

  /// 1 to `max_tcp_pdu_size` bytes in hex.
  static Expected<Pdu> parse(std::string_view hex);
  static Pdu exception(std::uint8_t function, Exception code) {
    return {static_cast<std::uint8_t>(function | exception_flag), static_cast<std::uint8_t>(code)};
  }

  void append(ByteView bytes) {
    if (size_ + bytes.size() > max_pdu_size) return append_on_heap(bytes);
    std::copy(bytes.begin(), bytes.end(), bytes_.begin() + size_);
    size_ += static_cast<std::uint8_t>(bytes.size());
  }
  void append_byte(std::uint8_t byte) { append({&byte, 1}); }
  void append_word(std::uint16_t word) { append(std::array{high_byte(word), low_byte(word)}); }

  ByteView bytes() const { return is_long() ? ByteView{*heap()} : ByteView{bytes_.data(), size_}; }
  std::size_t size() const { return bytes().size(); }
  bool empty() const { return size_ == 0; }
  std::uint8_t operator[](std::size_t offset) const { return bytes()[offset]; }
  std::uint16_t word(std::size_t offset) const { return word_at(bytes(), offset); }

  std::uint8_t function() const { return bytes_[0]; }
  bool is_exception() const { return (function() & exception_flag) != 0; }
  Exception exception_code() const { return static_cast<Exception>(bytes_[1]); }

  std::string to_string() const { return to_hex(bytes()); }
  bool operator==(const Pdu& other) const { return std::ranges::equal(bytes(), other.bytes()); }

 private:
  /// In place of a size. `bytes_` then has the first two bytes, and from `heap_offset` a pointer to all of them. A
  /// member for that pointer would enlarge every request, reply and log entry.
  static constexpr std::uint8_t long_mark = 255;
  static constexpr std::size_t heap_offset = 8;

  bool is_long() const { return size_ == long_mark; }
  Bytes* heap() const {
    void* address = nullptr;
    std::memcpy(&address, &bytes_[heap_offset], sizeof address);
    return static_cast<Bytes*>(address);
  }
  void append_on_heap(ByteView bytes);
  void move_to_heap(ByteView bytes);
  void free_heap();
  void release() {
    if (is_long()) free_heap();
  }

  std::array<std::uint8_t, max_pdu_size> bytes_{};
  std::uint8_t size_ = 0;
};

}  // namespace mbp::modbus
