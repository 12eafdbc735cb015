#include "io/poll_advice.h"

#include <gtest/gtest.h>

namespace mbp::io {
namespace {

unsigned polls_in(unsigned waits, PollAdvice& advice, bool peers_are_quick) {
  unsigned polls = 0;
  for (unsigned wait = 0; wait < waits; ++wait) {
    if (!advice.should_poll()) continue;
    ++polls;
    advice.note(peers_are_quick);
  }
  return polls;
}

TEST(PollAdvice, PollsAtEveryWaitWhileThatPays) {
  PollAdvice advice;
  EXPECT_EQ(polls_in(1000, advice, true), 1000);
}

TEST(PollAdvice, AmongSlowPeersPollsAtOneWaitIn256) {
  PollAdvice advice;
  EXPECT_EQ(polls_in(510, advice, false), 8);
  EXPECT_EQ(polls_in(2560, advice, false), 10);
}

TEST(PollAdvice, DoesNotPollUntilEventsHaveStoppedComingTogether) {
  PollAdvice advice;
  advice.note_batch(2);
  for (unsigned batch = 0; batch < PollAdvice::lone_events_after_busy; ++batch) {
    ASSERT_FALSE(advice.should_poll());
    advice.note_batch(1);
  }
  EXPECT_EQ(polls_in(1000, advice, true), 1000);
}

TEST(PollAdvice, NoticesWhenPeersBecomeQuick) {
  PollAdvice advice;
  polls_in(10'000, advice, false);
  polls_in(PollAdvice::most_waits_skipped, advice, true);
  EXPECT_EQ(polls_in(1000, advice, true), 1000);
}

}  // namespace
}  // namespace mbp::io
