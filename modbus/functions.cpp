#include "modbus/functions.h"

namespace mbp::modbus {
namespace {

bool is_harmless_diagnostic(const Pdu& request) {
  constexpr std::uint16_t echo = 0;
  constexpr std::uint16_t read_register = 2;
  constexpr std::uint16_t first_counter = 11;
  constexpr std::uint16_t last_counter = 18;
  constexpr std::uint16_t modbus_plus_statistics = 21;
  constexpr std::uint16_t get_statistics = 3;

  if (request.size() < 3) return false;
  const std::uint16_t sub_function = request.word(1);
  if (sub_function == modbus_plus_statistics) return request.size() == 5 && request.word(3) == get_statistics;
  return sub_function == echo || sub_function == read_register ||
         (sub_function >= first_counter && sub_function <= last_counter);
}

bool carries(const Pdu& reply, std::size_t data_size) {
  return reply.size() >= 2 + data_size && reply[1] == data_size;
}

/// Devices that keep 32-bit values in one register (Enron, Daniel) send four bytes for each.
bool carries_registers(const Pdu& reply, std::size_t count) {
  return carries(reply, 2 * count) || carries(reply, 4 * count);
}

/// Of a reply that answers `request`.
std::size_t standard_size(const Pdu& request, const Pdu& reply) {
  if (reply.is_exception()) return 2;
  switch (reply.function()) {
    case function::read_coils:
    case function::read_discrete_inputs:
    case function::read_holding_registers:
    case function::read_input_registers:
    case function::read_write_registers:
      return reply.size() >= 2 ? 2U + reply[1] : reply.size();
    case function::write_coil:
    case function::write_register:
    case function::mask_write_register:
      return std::max(request.size(), address_and_count_size);  // an echo, which is longer for a 32-bit register
    case function::write_coils:
    case function::write_registers:
      return address_and_count_size;
    default:
      return reply.size();
  }
}

}  // namespace

const FunctionSet& default_program_functions() {
  static const FunctionSet codes = [] {
    FunctionSet set;
    for (const std::size_t code : {9, 10, 13, 14, 18, 19, 40, 42, 90, 125, 126}) set.set(code);
    return set;
  }();
  return codes;
}

bool is_harmless(const Pdu& request) {
  constexpr std::uint8_t read_device_identification = 14;
  switch (request.function()) {
    case function::read_coils:
    case function::read_discrete_inputs:
    case function::read_holding_registers:
    case function::read_input_registers:
    case function::read_exception_status:
    case function::get_event_counter:
    case function::get_event_log:
    case function::report_server_id:
    case function::read_file_record:
    case function::read_fifo:
      return true;
    case function::diagnostics:
      return is_harmless_diagnostic(request);
    case function::encapsulated:
      return request.size() >= 2 && request[1] == read_device_identification;
    default:
      return false;
  }
}

std::optional<WriteLayout> write_layout(std::uint8_t code) {
  switch (code) {
    case function::write_coil:
      return WriteLayout{.writes_coils = true, .values_at = 3, .fixed_size = 5};
    case function::write_register:
      return WriteLayout{.values_at = 3, .fixed_size = 5};
    case function::mask_write_register:
      return WriteLayout{.values_at = 3, .fixed_size = 7};
    case function::write_coils:
      return WriteLayout{.writes_coils = true, .values_at = 6};
    case function::write_registers:
      return WriteLayout{.values_at = 6};
    case function::read_write_registers:
      return WriteLayout{.address_at = 5, .values_at = 10};
    default:
      return std::nullopt;
  }
}

std::optional<Pdu> write_acknowledgement(const Pdu& request) {
  switch (request.function()) {
    case function::write_coil:
    case function::write_register:
      if (request.size() != address_and_count_size) return std::nullopt;
      return request;
    case function::write_coils:
    case function::write_registers:
      if (request.size() < 7 || request.size() != 6U + request[5]) return std::nullopt;
      return Pdu{request.bytes().first(address_and_count_size)};
    default:
      return std::nullopt;
  }
}

bool answers(const Pdu& request, const Pdu& reply) {
  if (reply.empty()) return false;
  if (reply.function() == (request.function() | exception_flag)) return reply.size() >= 2;
  if (reply.function() != request.function()) return false;
  if (request.size() < address_and_count_size) return true;
  switch (request.function()) {
    case function::read_coils:
    case function::read_discrete_inputs:
      return carries(reply, (request.word(3) + 7U) / 8);
    case function::read_holding_registers:
    case function::read_input_registers:
    case function::read_write_registers:
      return carries_registers(reply, request.word(3));
    case function::write_coil:
    case function::write_register:
    case function::mask_write_register:
      return reply.size() >= address_and_count_size && reply.word(1) == request.word(1);
    case function::write_coils:
    case function::write_registers:
      return reply.size() >= address_and_count_size && reply.word(1) == request.word(1) &&
             reply.word(3) == request.word(3);
    default:
      return true;
  }
}

bool is_whole_reply(const Pdu& request, const Pdu& reply) {
  if (answers(request, reply)) return true;
  if (reply.empty() || reply.function() != request.function()) return false;
  const bool has_byte_count =
      reply.function() <= function::read_input_registers || reply.function() == function::read_write_registers;
  return !has_byte_count || (reply.size() >= 2 && reply.size() >= 2U + reply[1]);
}

Pdu without_spare_bytes(const Pdu& request, const Pdu& reply) {
  if (!answers(request, reply)) return reply;
  return Pdu{reply.bytes().first(std::min(reply.size(), standard_size(request, reply)))};
}

}  // namespace mbp::modbus
