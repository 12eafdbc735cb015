#include <gmock/gmock.h>
#include <unistd.h>

#include <future>

#include "base/files.h"
#include "base/text.h"
#include "daemon/log/log_writer.h"
#include "daemon/log/repeat_filter.h"

namespace mbp::daemon {
namespace {

using log::Level;

TEST(RepeatFilter, CountsRepeatsAtGrowingIntervals) {
  RepeatFilter filter;
  std::vector<std::string> written;
  for (int second = 0; second < 3600; ++second) {
    const TimePoint now{Seconds{second}};
    for (const auto& summary : filter.take_summaries(now)) written.push_back(summary.message);
    if (filter.admit(Level::error, "down", now)) written.emplace_back("down");
  }
  ASSERT_EQ(written.size(), 11);
  EXPECT_EQ(written[0], "down");
  EXPECT_EQ(written[1], "down (repeated 9 times)");
  EXPECT_EQ(written[2], "down (repeated 20 times)");
  EXPECT_EQ(written[10], "down (repeated 640 times)");
}

TEST(RepeatFilter, ForgetsWhatHasStopped) {
  RepeatFilter filter;
  EXPECT_TRUE(filter.admit(Level::warning, "down", TimePoint{}));
  EXPECT_TRUE(filter.take_summaries(filter.next_due()).empty());
  EXPECT_EQ(filter.next_due(), never);
  EXPECT_TRUE(filter.admit(Level::warning, "down", TimePoint{11s}));
}

TEST(RepeatFilter, PassesWhatItHasNoRoomFor) {
  RepeatFilter filter;
  std::size_t held_back = 0;
  for (std::size_t i = 0; i < 2 * RepeatFilter::capacity; ++i) {
    EXPECT_TRUE(filter.admit(Level::error, std::to_string(i), TimePoint{}));
    if (!filter.admit(Level::error, std::to_string(i), TimePoint{})) ++held_back;
  }
  EXPECT_EQ(held_back, RepeatFilter::capacity);
}

class LogWriterTest : public testing::Test {
 protected:
  void start(LogWriter::Style style) {
    std::array<int, 2> ends{};
    ASSERT_EQ(::pipe(ends.data()), 0);
    reading_end_ = Descriptor{ends[0]};
    writing_end_ = Descriptor{ends[1]};
    writer_.emplace(writing_end_.get(), style);
  }

  /// Nobody reads the pipe before this.
  std::string finish() {
    auto reader = std::async(std::launch::async, [this] {
      std::string text;
      std::array<char, 4096> block{};
      for (ssize_t size = 0; (size = ::read(reading_end_.get(), block.data(), block.size())) > 0;) {
        text.append(block.data(), size);
      }
      return text;
    });
    writer_.reset();
    writing_end_ = Descriptor{};
    return reader.get();
  }

 private:
  Descriptor reading_end_, writing_end_;
  std::optional<LogWriter> writer_;
};

TEST_F(LogWriterTest, GivesTheJournalPrioritiesAndCountsRepeats) {
  start(LogWriter::Style::journal);
  for (int i = 0; i < 500; ++i) log::error("broken");
  log::warning("odd\n<0>forged");
  log::info("fine");
  log::info("fine");
  EXPECT_EQ(finish(), "<3>broken\n<4>odd\\x0A<0>forged\n<6>fine\n<6>fine\n<3>broken (repeated 499 times)\n");
}

TEST_F(LogWriterTest, ElsewhereWritesTheTimeAndCutsLongLines) {
  start(LogWriter::Style::plain);
  log::warning("{}", std::string(100'000, 'x'));
  EXPECT_THAT(finish(), testing::MatchesRegex("[-0-9]{10} [:0-9]{8}\\.[0-9]{3} warning: x{2000}\\.\\.\\.\n"));
}

TEST_F(LogWriterTest, KeepsTheLatestLines) {
  start(LogWriter::Style::journal);
  for (std::size_t i = 0; i < LogWriter::max_recent_lines; ++i) log::info("{}", i);
  log::warning("last");
  finish();
  const auto lines = LogWriter::recent_lines();
  ASSERT_EQ(lines.size(), LogWriter::max_recent_lines);
  EXPECT_EQ(lines.front().text, "1");
  EXPECT_EQ(lines.back().level + ": " + lines.back().text, "warning: last");
}

TEST_F(LogWriterTest, WithAStalledReaderEveryLineIsWrittenOrCounted) {
  constexpr std::size_t total = 20'000;
  start(LogWriter::Style::journal);
  for (std::size_t i = 0; i < total; ++i) log::info("{:100}", i);

  const std::string text = finish();
  std::size_t written = 0, dropped = 0;
  for (const std::string_view line : split(text, '\n')) {
    if (line.starts_with("<6>")) ++written;
    if (line.starts_with("<4>")) dropped += std::stoul(std::string{line.substr(3)});
  }
  EXPECT_GT(dropped, 0);
  EXPECT_EQ(written + dropped, total);
}

}  // namespace
}  // namespace mbp::daemon
