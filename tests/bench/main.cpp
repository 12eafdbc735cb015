#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <sstream>

#include "peer.h"

void mbp::bench::give_up(const std::string& cause) {
  std::fprintf(stderr, "bench_peer: %s\n", cause.c_str());
  ::_exit(1);
}

int main(int argc, char** argv) {
  namespace bench = mbp::bench;
  const std::vector<std::string> words{argv + 1, argv + argc};
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  std::signal(SIGTERM, [](int) { ::_exit(0); });

  if (words.size() == 2 && words[0] == "tcp") bench::run_tcp_device(std::stoi(words[1]));
  if (words.size() == 2 && words[0] == "serial") bench::run_serial_device(std::stoi(words[1]));
  if (words.size() < 5 || words[0] != "load") {
    std::fputs(
        "usage: bench_peer tcp PORT | serial BAUD | load PORT WARM_UP_S SECONDS 'UNIT ADDRESS COUNT DEAD "
        "WRITES_AT'...\n",
        stderr);
    return 2;
  }

  std::vector<bench::Poller> pollers;
  for (auto word = words.begin() + 4; word != words.end(); ++word) {
    auto& poller = pollers.emplace_back();
    std::istringstream fields{*word};
    if (!(fields >> poller.unit >> poller.address >> poller.count >> poller.expects_failure >> poller.writes_at)) {
      bench::give_up("not a poller: " + *word);
    }
  }
  bench::run_load(std::stoi(words[1]), bench::Interval{std::stod(words[2])}, bench::Interval{std::stod(words[3])},
                  pollers);
}
