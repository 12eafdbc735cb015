#pragma once

#include <vector>

#include "modbus/pdu.h"

namespace mbp::scripting {

/// A script's registers, as a slave that knows functions 3, 4, 6 and 16. Holding and input registers are the same.
struct Registers {
  static constexpr std::size_t count = 65536;

  struct Served {
    modbus::Pdu reply;
    std::size_t first_written = 0, written = 0;
  };

  Served serve(const modbus::Pdu& request);

  std::vector<std::uint16_t> values = std::vector<std::uint16_t>(count);
};

}  // namespace mbp::scripting
