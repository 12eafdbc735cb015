#pragma once

#include <memory>
#include <vector>

#include "base/log.h"
#include "web/host_reports.h"

namespace mbp::daemon {

/// The log's sink for as long as it lives. spdlog's thread does the writing, so a reader that has stalled holds nobody
/// up: lines wait in a bounded queue, where the oldest give way and are counted.
class LogWriter {
 public:
  static constexpr std::size_t max_waiting_lines = 1000;
  static constexpr std::size_t max_line_size = 2000;
  static constexpr std::size_t max_recent_lines = 500;

  enum class Style {
    plain,    ///< with the time and the level
    journal,  ///< with the priority prefix that journald reads
  };

  /// `journal` if systemd has connected `descriptor` to the journal.
  static Style style_for(int descriptor);

  /// The latest that this process has written, oldest first. The service may not read them back from journald.
  static std::vector<web::LogLine> recent_lines();

  LogWriter(int descriptor, Style style);
  LogWriter(const LogWriter&) = delete;
  LogWriter& operator=(const LogWriter&) = delete;
  /// Writes what is left, but gives a stalled reader up after two seconds.
  ~LogWriter();

 private:
  struct Chain;

  std::unique_ptr<Chain> chain_;
  log::Sink earlier_sink_;
};

}  // namespace mbp::daemon
