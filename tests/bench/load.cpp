#include <modbus.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <cstdio>
#include <latch>
#include <thread>

#include "peer.h"

namespace mbp::bench {
namespace {

constexpr int patience_s = 30;

/// One libmodbus connection that checks every reply.
class CheckingClient {
 public:
  CheckingClient(int port, const Poller& poller) : poller_{poller}, modbus_{modbus_new_tcp("127.0.0.1", port)} {
    modbus_set_slave(modbus_, poller.unit);
    modbus_set_response_timeout(modbus_, patience_s, 0);
    if (modbus_connect(modbus_) != 0) fail(modbus_strerror(errno));
  }
  CheckingClient(const CheckingClient&) = delete;
  CheckingClient& operator=(const CheckingClient&) = delete;
  ~CheckingClient() {
    modbus_close(modbus_);
    modbus_free(modbus_);
  }

  void ask() {
    if (poller_.writes_at == 0 || ++requests_ % 2 == 0) return read();
    if (modbus_write_register(modbus_, poller_.writes_at, requests_) < 0) fail(modbus_strerror(errno));
  }

 private:
  void read() {
    std::array<std::uint16_t, MODBUS_MAX_READ_REGISTERS> values;
    const bool answered = modbus_read_registers(modbus_, poller_.address, poller_.count, values.data()) >= 0;
    if (poller_.expects_failure) {
      if (answered) fail("wrong reply: values from a dead device");
      if (errno != EMBXGTAR && errno != EMBXGPATH) fail(modbus_strerror(errno));
      return;
    }
    if (!answered) fail(modbus_strerror(errno));
    for (int i = 0; i < poller_.count; ++i) {
      if (values[i] != register_value(poller_.unit, poller_.address + i)) fail("wrong reply");
    }
  }

  [[noreturn]] void fail(const std::string& cause) const {
    give_up("unit " + std::to_string(poller_.unit) + ", address " + std::to_string(poller_.address) + ": " + cause);
  }

  Poller poller_;
  modbus_t* modbus_;
  std::uint16_t requests_ = 0;
};

/// Times whole transactions, back to back, so that a slow line's rate has no error from counting.
std::vector<Interval> time_requests(CheckingClient& client, Interval warm_up, Interval duration) {
  const auto warm = Clock::now() + warm_up;
  do {
    client.ask();
  } while (Clock::now() < warm);

  std::vector<Interval> latencies;
  const auto end = Clock::now() + duration;
  for (auto asked = Clock::now(); latencies.empty() || asked < end;) {
    client.ask();
    const auto answered = Clock::now();
    latencies.emplace_back(answered - asked);
    asked = answered;
  }
  return latencies;
}

void print_figures(const std::vector<std::vector<Interval>>& latencies_by_client) {
  double rate = 0;
  std::vector<Interval> all;
  for (const auto& latencies : latencies_by_client) {
    Interval total{};
    for (const Interval latency : latencies) total += latency;
    if (!latencies.empty()) rate += static_cast<double>(latencies.size()) / total.count();
    all.insert(all.end(), latencies.begin(), latencies.end());
  }
  if (all.empty()) give_up("no poller was measured");
  const auto p99 = all.begin() + static_cast<std::ptrdiff_t>(all.size() * 99 / 100);
  std::nth_element(all.begin(), p99, all.end());
  std::printf("{\"rate\": %f, \"p99_ms\": %f}\n", rate, p99->count() * 1000);
}

}  // namespace

void run_load(int port, Interval warm_up, Interval duration, const std::vector<Poller>& pollers) {
  std::vector<std::vector<Interval>> latencies(pollers.size());
  std::latch connected{static_cast<std::ptrdiff_t>(pollers.size())};
  std::atomic<std::size_t> unfinished = pollers.size();
  std::vector<std::thread> threads;
  threads.reserve(pollers.size());
  for (std::size_t i = 0; i < pollers.size(); ++i) {
    threads.emplace_back([&, i] {
      CheckingClient client{port, pollers[i]};
      connected.arrive_and_wait();
      if (!pollers[i].expects_failure) latencies[i] = time_requests(client, warm_up, duration);
      // The load stays on until the last poller has its figures.
      for (--unfinished; unfinished > 0;) client.ask();
    });
  }
  for (auto& thread : threads) thread.join();
  print_figures(latencies);
}

}  // namespace mbp::bench
