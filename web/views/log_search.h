#pragma once

#include <string>
#include <string_view>

#include "routing/reports.h"
#include "web/clock.h"

namespace mbp::web {

/// Looks for a piece of text in log entries, in any case. People type what they see, so it searches an entry in the
/// words of the console's row, which `searchedText` in console/src/pages/traffic/entry.tsx has too.
class LogSearch {
 public:
  /// Times are searched as they read at `utc_offset`.
  LogSearch(std::string_view wanted, Calendar calendar, std::chrono::minutes utc_offset);

  bool matches(const routing::LogEntry& entry) const;

 private:
  std::string wanted_;
  Calendar calendar_;
  std::chrono::minutes utc_offset_;
};

}  // namespace mbp::web
