#include "scripting/registers.h"

#include "modbus/functions.h"

namespace mbp::scripting {

Registers::Served Registers::serve(const modbus::Pdu& request) {
  using modbus::Exception;
  namespace function = modbus::function;
  constexpr std::size_t most_read = 125, most_written = 123, head_size = 5;

  const std::uint8_t code = request.function();
  const auto refuse = [code](Exception why) { return Served{modbus::Pdu::exception(code, why)}; };
  const bool is_read = code == function::read_holding_registers || code == function::read_input_registers;
  const bool is_block_write = code == function::write_registers;
  if (!is_read && !is_block_write && code != function::write_register) return refuse(Exception::illegal_function);
  if (request.size() < head_size) return refuse(Exception::illegal_value);

  const std::size_t first = request.word(1);
  const std::size_t amount = code == function::write_register ? 1 : request.word(3);
  const std::size_t size = is_block_write ? head_size + 1 + 2 * amount : head_size;
  if (amount == 0 || amount > (is_read ? most_read : most_written) || request.size() != size ||
      (is_block_write && request[head_size] != 2 * amount)) {
    return refuse(Exception::illegal_value);
  }
  if (first + amount > count) return refuse(Exception::illegal_address);

  if (is_read) {
    modbus::Pdu reply{code, low_byte(2 * amount)};
    for (std::size_t i = 0; i < amount; ++i) reply.append_word(values[first + i]);
    return {reply};
  }
  for (std::size_t i = 0; i < amount; ++i) values[first + i] = request.word(size - 2 * (amount - i));
  return {modbus::Pdu{request.bytes().first(head_size)}, first, amount};
}

}  // namespace mbp::scripting
