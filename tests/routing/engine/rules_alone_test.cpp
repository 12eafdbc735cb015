// The rules for overload and dead devices, each alone: no clock, no transport.

#include <gmock/gmock.h>

#include <deque>

#include "routing/engine/health.h"
#include "routing/engine/probe_budget.h"
#include "routing/engine/queue.h"
#include "routing/engine/trip_times.h"
#include "support/pdus.h"

namespace mbp::routing {
namespace {

using test::pdu;

class QueueAlone : public testing::Test {
 protected:
  /// Requesters are named by letters.
  void add(char requester, int entries, Queue::Kind kind = Queue::Kind::read, int priority = 4) {
    for (int i = 0; i < entries; ++i) {
      Queue::Entry& entry = all.emplace_back();
      entry.share = &shares[requester];
      entry.kind = kind;
      entry.priority = priority;
      entry.arrival = now;
      entry.trip_time = 100ms;
      queue.add(entry);
    }
  }

  std::string serve(std::size_t most = 100) {
    std::string order;
    for (; order.size() < most && queue.size() > 0; now += 1ms) {
      Queue::Entry& next = *queue.next(now, [](const Queue::Entry& /*entry*/) { return true; });
      for (const auto& [requester, share] : shares) {
        if (&share == next.share) order += requester;
      }
      queue.serve(next, now);
    }
    return order;
  }

  TimePoint now{1h};
  std::map<char, Queue::Share> shares;
  std::deque<Queue::Entry> all;
  Queue queue;
};

TEST_F(QueueAlone, RequestersTakeTurns) {
  add('a', 4);
  add('b', 2);
  EXPECT_EQ(serve(), "ababaa");
}

TEST_F(QueueAlone, ARequesterWaitsInSeveralQueuesAndKeepsNoMoreBacklogsThanItHadEntries) {
  Queue::Entry elsewhere;
  elsewhere.share = &shares['a'];
  Queue other;
  other.add(elsewhere);
  for (int priority = 1; priority <= Queue::priorities; ++priority) {
    add('a', 2, Queue::Kind::read, priority);
    EXPECT_EQ(serve(), "aa");
  }
  EXPECT_EQ(other.next(now, [](const Queue::Entry& /*entry*/) { return true; }), &elsewhere);
  EXPECT_EQ(std::ranges::distance(shares['a'].backlogs), 2);
}

TEST_F(QueueAlone, RanksGoInOrderAndEveryFifthTripGoesToALowerOne) {
  add('p', 1, Queue::Kind::prefetch);
  add('g', 1, Queue::Kind::given_up);
  add('r', 3);
  add('w', 9, Queue::Kind::write);
  EXPECT_EQ(serve(), "wwwwrwwwwrwrgp");
}

TEST_F(QueueAlone, NewConnectionsCannotStarveAnOldOne) {
  add('a', 4);
  serve(1);
  for (const char newcomer : {'x', 'y', 'z'}) add(newcomer, 1);
  EXPECT_EQ(serve(), "xayaza");
}

TEST_F(QueueAlone, AReadWhoseClientIsAboutToGiveUpIsPassedOver) {
  add('a', 1);
  now += 950ms;
  add('b', 1);
  queue.note_given_up(1s, now);
  EXPECT_EQ(serve(), "ba");
}

class HealthAlone : public testing::Test {
 protected:
  using Standing = Health::Standing;

  void time_out(const modbus::Pdu& request, Duration wait = 1s) {
    const TimePoint sent = std::exchange(now, now + wait);
    health.note_silence(request, {sent, Health::Silence::Wait::full, wait}, now);
  }

  const modbus::Pdu read = pdu("03 0000 0001");
  const modbus::Pdu identify = pdu("2B 0E 01 00");
  TimePoint now{1h};
  Health health;
};

TEST_F(HealthAlone, TwoSilencesCountOnlyAgainstClientsThatAreNoMorePatient) {
  time_out(read);
  EXPECT_EQ(health.standing_of(read, 1s), Standing::doubtful);
  time_out(read);
  EXPECT_EQ(health.standing_of(read, 1s), Standing::set_aside);
  EXPECT_EQ(health.standing_of(read, 5s), Standing::trusted);
  health.note_life(now);
  EXPECT_EQ(health.standing_of(read, 1s), Standing::trusted);
}

TEST_F(HealthAlone, TripsThatWereOutTogetherCountOnce) {
  health.note_reply(read, true, now);
  for (int i = 1; i <= 4; ++i) health.note_silence(read, {now, Health::Silence::Wait::full, 1s}, now + 1s + i * 1ms);
  EXPECT_EQ(health.standing_of(read, 1s), Standing::trusted);
}

TEST_F(HealthAlone, WhatALiveDeviceIgnoresIsHeldAgainstThatRequest) {
  for (int i = 0; i < 2; ++i) {
    health.note_reply(read, true, now);
    time_out(identify);
  }
  health.note_reply(read, true, now);
  for (int i = 0; i < 10; ++i) time_out(identify);
  EXPECT_FALSE(health.is_set_aside());
  EXPECT_EQ(health.standing_of(identify, 1s), Standing::doubtful);
  EXPECT_EQ(health.known_read(), read);
}

TEST(ProbeBudget, ADelayIsFollowedByNineTimesAsLongAndClaimsGoInTurn) {
  const TimePoint now{1h};
  ProbeBudget::Claim first;
  ProbeBudget::Claim second;
  ProbeBudget budget;
  budget.note_reply(now);
  budget.charge(1s, 1, now);
  EXPECT_FALSE(budget.take_turn(first, now + 8s));
  EXPECT_FALSE(budget.take_turn(second, now + 9s));
  EXPECT_TRUE(budget.take_turn(first, now + 9s));
  EXPECT_TRUE(budget.take_turn(second, now + 9s));
}

TEST(TripTimes, OneSlowTripRefusesNothing) {
  const TimePoint now{1h};
  const modbus::Pdu read = pdu("03 0000 0001");
  TripTimes times;
  for (const Duration took : {80ms, 80ms, 3000ms}) times.note(read, took, now);
  EXPECT_EQ(times.lead(read, 1s, now), 90ms);
  for (int i = 0; i < 2; ++i) times.note(read, 3s, now);
  EXPECT_EQ(times.lead(read, 1s, now), 1s);
  EXPECT_EQ(times.lead(read, 1s, now + TripTimes::retry_interval), 0s);
}

TEST(RequestTable, ForgetsTheOldestAtItsLimit) {
  RequestTable<int> table;
  const auto read = [](std::size_t address) { return pdu(fmt::format("03 {:04X} 0001", address)); };
  for (std::size_t i = 0; i <= RequestTable<int>::max_size; ++i) table[read(i)] = 1;
  EXPECT_EQ(table.find(read(0)), nullptr);
  EXPECT_NE(table.find(read(1)), nullptr);
  EXPECT_NE(table.find(read(RequestTable<int>::max_size)), nullptr);
}

}  // namespace
}  // namespace mbp::routing
