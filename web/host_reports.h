#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "web/clock.h"

/// What the daemon tells the web layer about the machine that it runs on.
namespace mbp::web {

struct InterfaceInfo {
  enum class Link { off, down, up };

  /// Since the interface appeared, and of all programs on the host.
  struct Counters {
    std::uint64_t bytes = 0, packets = 0, errors = 0, drops = 0;
  };

  std::string name;
  Counters received, sent;
  std::uint64_t collisions = 0;
  Link link = Link::off;
  bool loopback = false;
  std::string mac;  ///< empty if it has none
  int mtu = 0;
  std::optional<std::uint32_t> speed_mbit;
  std::optional<bool> full_duplex;
};

struct CockpitInfo {
  enum class State { absent, stopped, running };

  struct Page {
    std::string name;     ///< also its path in Cockpit's address
    std::string package;  ///< the Debian package that has it
    bool installed = false;
  };

  State state = State::absent;
  std::uint16_t port = 9090;
  std::vector<Page> pages;
};

/// Of the program's own log.
struct LogLine {
  WallTime time;
  std::string level;
  std::string text;
};

}  // namespace mbp::web
