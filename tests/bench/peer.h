#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <vector>

/// The ends of the benchmark. They are made of libmodbus, and share no code with the bridge.
namespace mbp::bench {

using Clock = std::chrono::steady_clock;
using Interval = std::chrono::duration<double>;

/// What every holding register holds, so that a reply from the wrong place is noticed. rig.py has the same rule.
constexpr std::uint16_t register_value(int unit, int address) {
  return static_cast<std::uint16_t>(unit * 4096 + address);
}

/// Prints the cause and ends the program with status 1, from any thread.
[[noreturn]] void give_up(const std::string& cause);

/// Unit 1 on 127.0.0.1, with a thread for each connection.
[[noreturn]] void run_tcp_device(int port);

/// Slave 1 at the far end of a pty that is as slow as a wire with 11 bits to the character. Prints the pty's path.
[[noreturn]] void run_serial_device(int baud);

struct Poller {
  int unit = 1;
  int address = 0;
  int count = 1;
  bool expects_failure = false;  ///< it asks a dead device, and is not measured
  int writes_at = 0;             ///< if set, every second request writes a new value there
};

/// Reads without pause, a connection for each poller, and prints the rate and the p99 latency as JSON.
void run_load(int port, Interval warm_up, Interval duration, const std::vector<Poller>& pollers);

}  // namespace mbp::bench
