#pragma once

#include <string_view>

namespace mbp::routing {

/// A bridge that is in no pair is always active.
enum class PairRole { active, standby };

constexpr std::string_view name_of(PairRole role) {
  return role == PairRole::active ? "active" : "standby";
}

}  // namespace mbp::routing
