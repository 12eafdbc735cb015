#include "daemon/log/log_writer.h"

#include <spdlog/async_logger.h>
#include <spdlog/details/periodic_worker.h>
#include <spdlog/sinks/ringbuffer_sink.h>
#include <sys/stat.h>

#include <cstdlib>
#include <ctime>
#include <future>
#include <thread>

#include "daemon/log/sinks.h"

namespace mbp::daemon {
namespace {

using LineQueue = spdlog::details::thread_pool;

constexpr Seconds patience_with_reader{2};

const std::shared_ptr<spdlog::sinks::ringbuffer_sink_mt>& recent_lines_sink() {
  static const auto sink = std::make_shared<spdlog::sinks::ringbuffer_sink_mt>(LogWriter::max_recent_lines);
  return sink;
}

std::shared_ptr<spdlog::logger> make_writer(int descriptor, LogWriter::Style style,
                                            const std::shared_ptr<LineQueue>& queue) {
  const spdlog::sinks_init_list sinks{recent_lines_sink(), std::make_shared<DescriptorSink>(descriptor, style, *queue)};
  return std::make_shared<spdlog::async_logger>("writer", sinks, queue, spdlog::async_overflow_policy::overrun_oldest);
}

/// The queue's destructor waits until all is written, which with a stalled reader is for ever.
/// The writer is held until the queue's thread, which uses it, has ended.
void finish_or_abandon(std::shared_ptr<LineQueue> queue, std::shared_ptr<spdlog::logger> writer) {
  std::packaged_task<void()> finish{[queue = std::move(queue), writer = std::move(writer)]() mutable {
    queue.reset();
    writer.reset();
  }};
  const auto finished = finish.get_future();
  std::thread finisher{std::move(finish)};
  if (finished.wait_for(patience_with_reader) == std::future_status::ready) {
    finisher.join();
  } else {
    finisher.detach();
  }
}

}  // namespace

/// logger -> RepeatSink -> asynchronous logger -> DescriptorSink. Repeats never take up room in the queue.
struct LogWriter::Chain {
  Chain(int descriptor, Style style) : writer{make_writer(descriptor, style, queue)} {}

  std::shared_ptr<LineQueue> queue = std::make_shared<LineQueue>(max_waiting_lines, 1);
  std::shared_ptr<spdlog::logger> writer;
  std::shared_ptr<RepeatSink> repeats = std::make_shared<RepeatSink>(writer);
  spdlog::logger logger{"mbpbridge", repeats};
  spdlog::details::periodic_worker flusher{[this] { logger.flush(); }, std::chrono::seconds{1}};
};

LogWriter::Style LogWriter::style_for(int descriptor) {
  const char* journal = std::getenv("JOURNAL_STREAM");
  struct stat status {};
  if (journal == nullptr || ::fstat(descriptor, &status) != 0) return Style::plain;
  return fmt::format("{}:{}", status.st_dev, status.st_ino) == journal ? Style::journal : Style::plain;
}

std::vector<web::LogLine> LogWriter::recent_lines() {
  const auto kept = recent_lines_sink()->last_raw();
  std::vector<web::LogLine> lines;
  lines.reserve(kept.size());
  for (const auto& line : kept) {
    const auto level = spdlog::level::to_string_view(line.level);
    lines.push_back({line.time, {level.data(), level.size()}, {line.payload.data(), line.payload.size()}});
  }
  return lines;
}

LogWriter::LogWriter(int descriptor, Style style) : chain_{std::make_unique<Chain>(descriptor, style)} {
  // Reads the time zone now, while there are descriptors to do it with.
  ::tzset();
  earlier_sink_ = log::set_sink([this](log::Level level, std::string message) {
    if (message.size() > max_line_size) message = message.substr(0, max_line_size) + "...";
    chain_->logger.log(to_spdlog(level), spdlog::string_view_t{message});
  });
}

LogWriter::~LogWriter() {
  log::set_sink(std::move(earlier_sink_));
  chain_->repeats->finish();
  auto queue = chain_->queue;
  auto writer = chain_->writer;
  chain_.reset();
  finish_or_abandon(std::move(queue), std::move(writer));
}

}  // namespace mbp::daemon
