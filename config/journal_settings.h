#pragma once

#include <cstdint>

namespace mbp::config {

struct JournalSettings {
  bool enabled = true;
  std::uint32_t keep_days = 90;
  std::uint32_t max_writes = 1'000'000;
  std::uint32_t max_size_mb = 500;

  bool operator==(const JournalSettings&) const = default;
};

}  // namespace mbp::config
