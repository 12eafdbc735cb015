#pragma once

#include <cstdint>
#include <thread>

#include "base/files.h"

namespace mbp::daemon {

/// The demo's HMI, in a thread of its own. Twice a second it asks one unit for three neighbouring blocks at once.
class DemoClient {
 public:
  DemoClient(std::uint16_t bridge_port, std::uint8_t unit);

 private:
  std::jthread thread_;
};

/// A port of 127.0.0.1 that nothing uses now.
Expected<std::uint16_t> find_free_port();

}  // namespace mbp::daemon
