#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace mbp::journal {

struct Health {
  enum class State { off, starting, ok, slow, failed };

  State state = State::off;
  /// What is wrong; or, while the state is `ok`, that a damaged file has been set aside.
  std::string problem;
  std::uint64_t bytes = 0;
  std::int64_t writes = 0;                         ///< entries that it holds
  std::uint64_t lost_writes = 0, lost_events = 0;  ///< since the daemon started
};

std::string_view name_of(Health::State state);

}  // namespace mbp::journal
