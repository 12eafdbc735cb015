#pragma once

#include <cstdint>
#include <string>

/// What the demo writes and prints. The three must agree on units and registers, so they stand together.
namespace mbp::daemon {

struct DemoSetup {
  std::string folder;
  std::uint16_t modbus_port = 0;
  std::uint16_t web_port = 0;
  std::uint16_t device_port = 0;
  std::uint16_t cev_port = 0;
  std::string password;
};

/// The PLC that the demo's own client polls, and that is switched off for a while.
constexpr std::uint8_t demo_polled_unit = 14;

std::string demo_plant(const DemoSetup& setup);
/// It expects the plant beside it, as plant.json.
std::string demo_config(const DemoSetup& setup);
std::string demo_guide(const DemoSetup& setup);

}  // namespace mbp::daemon
