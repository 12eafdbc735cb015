#pragma once

#include <bitset>
#include <optional>

#include "modbus/pdu.h"

/// What the bridge knows about function codes. It needs none of it to pass a request on.
namespace mbp::modbus {

namespace function {
constexpr std::uint8_t read_coils = 1;
constexpr std::uint8_t read_discrete_inputs = 2;
constexpr std::uint8_t read_holding_registers = 3;
constexpr std::uint8_t read_input_registers = 4;
constexpr std::uint8_t write_coil = 5;
constexpr std::uint8_t write_register = 6;
constexpr std::uint8_t read_exception_status = 7;
constexpr std::uint8_t diagnostics = 8;
constexpr std::uint8_t get_event_counter = 11;
constexpr std::uint8_t get_event_log = 12;
constexpr std::uint8_t write_coils = 15;
constexpr std::uint8_t write_registers = 16;
constexpr std::uint8_t report_server_id = 17;
constexpr std::uint8_t read_file_record = 20;
constexpr std::uint8_t write_file_record = 21;
constexpr std::uint8_t mask_write_register = 22;
constexpr std::uint8_t read_write_registers = 23;
constexpr std::uint8_t read_fifo = 24;
constexpr std::uint8_t encapsulated = 43;
constexpr std::uint8_t unity = 90;
constexpr std::uint8_t slow_command = 126;
}  // namespace function

using FunctionSet = std::bitset<256>;

/// Of a function code with two words, as in a read.
constexpr std::size_t address_and_count_size = 5;

/// The codes that open a programming session, unless a record names others.
const FunctionSet& default_program_functions();

/// Whether `request` is known to change nothing. All else counts as a write.
bool is_harmless(const Pdu& request);

/// A well-formed request with function 1 to 4: the kind that can be shared and cached.
inline bool is_plain_read(const Pdu& request) {
  return request.size() == address_and_count_size && request.function() >= function::read_coils &&
         request.function() <= function::read_input_registers;
}

/// Where a request that writes coils or holding registers has its parts.
struct WriteLayout {
  bool writes_coils = false;
  std::size_t address_at = 1;
  std::size_t values_at = 0;
  std::optional<std::size_t> fixed_size;  ///< if it writes one address. Otherwise a count follows the address
};

/// Empty unless `code` is 5, 6, 15, 16, 22 or 23.
std::optional<WriteLayout> write_layout(std::uint8_t code);

/// Functions 5, 6, 15 and 16 have one reply when they succeed. Empty for any other or a malformed request.
std::optional<Pdu> write_acknowledgement(const Pdu& request);

/// Whether `reply` can be the answer to `request`: its function, and for the standard data functions its size and
/// echoed address. Spare bytes after a complete reply do not count against it.
bool answers(const Pdu& request, const Pdu& reply);

/// Whether `reply` has the function of `request`, and all the data that it announces. That is enough where something
/// else shows whose reply it is.
bool is_whole_reply(const Pdu& request, const Pdu& reply);

/// `reply` cut to its length where the standard fixes one, since strict clients choke on the rest. One that does not
/// `answer` the request follows no standard, and stays as it is.
Pdu without_spare_bytes(const Pdu& request, const Pdu& reply);

}  // namespace mbp::modbus
