#pragma once

#include <optional>
#include <string>
#include <vector>

#include "modbus/failure.h"
#include "routing/reads/blocks.h"

/// A record's `registers`: which addresses clients may use, and where those are in the device.
namespace mbp::routing {

/// "100" or "0-99", as requests carry them.
struct AddressRange {
  std::uint16_t first = 0;
  std::uint16_t last = 0;

  static Expected<AddressRange> parse(std::string_view text);
  bool overlaps(const AddressRange& other) const { return first <= other.last && other.first <= last; }
  std::string to_string() const;
  bool operator==(const AddressRange&) const = default;
};

struct RegisterEntry {
  Table table = Table::holding_registers;
  AddressRange range;
  std::optional<std::uint16_t> to;  ///< where the range starts in the device. Absent: where it does for clients
  bool read_only = false;

  bool moves() const { return to.value_or(range.first) != range.first; }
  bool takes_writes() const { return !read_only && (table == Table::coils || table == Table::holding_registers); }
  AddressRange range_in_device() const;
  /// "holding_registers 0-99 to 1000 read_only".
  std::string to_string() const;
  bool operator==(const RegisterEntry&) const = default;
};

using RegisterEntries = std::vector<RegisterEntry>;
constexpr std::size_t max_register_entries = 256;

/// What is added to one request's addresses on its way, modulo 65,536.
struct AddressShift {
  std::uint16_t first = 0;
  std::uint16_t second = 0;  ///< for what function 23 writes

  explicit operator bool() const { return (first | second) != 0; }
  /// The client's request as the device gets it, and back.
  modbus::Pdu applied_to(const modbus::Pdu& request) const;
  modbus::Pdu undone_in(const modbus::Pdu& request) const;
  /// The device's reply as the client gets it.
  modbus::Pdu undone_in_reply(const modbus::Pdu& reply) const;
};

/// Functions 1 to 6, 15, 16, 22 and 23.
bool has_known_addresses(std::uint8_t function);

/// The addresses that a request with such a function writes. Empty for a read, and for a malformed request.
std::optional<Block> block_written_by(const modbus::Pdu& request);

/// Holds a request with such a function against `entries`, after earlier records have moved it by `so_far`. Returns the
/// whole shift, or why the request may not pass.
Expected<AddressShift, modbus::Failure> shift_through(const RegisterEntries& entries, const modbus::Pdu& request,
                                                      AddressShift so_far = {});

}  // namespace mbp::routing
