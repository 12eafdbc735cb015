#include "routing/observers/listening_points.h"

#include "rig.h"

namespace mbp::test {
namespace {

class Points : public ClientRig {
 protected:
  routing::PointReport point(const std::string& id) {
    const auto points = bridge.listening_points();
    return points.at(std::ranges::find(points, id, &routing::PointReport::id) - points.begin());
  }
};

TEST_F(Points, ThereIsOneForEachUnitWithARecordAndEachSlavePath) {
  EXPECT_EQ(bridge.listening_points().size(), 64 + 9 + 16);
  EXPECT_EQ(point("ethernet-12").records, 1);
  EXPECT_EQ(point("mbplus-program-8").records, 1);
}

TEST_F(Points, StatusAndStateFollowTheRequests) {
  EXPECT_EQ(point("ethernet-1").state, "waiting_for_query");
  for (unsigned i = 0; i < 8; ++i) client.request(1 + i / 4, read_of(i));
  client.request(3, read_of(1));
  runtime.settle();
  EXPECT_EQ(point("ethernet-1").state, "waiting_for_reply");
  EXPECT_EQ(point("ethernet-2").status, "normal");
  client.request(4, read_of(1));
  runtime.settle();
  EXPECT_EQ(point("ethernet-4").state, "waiting_for_path");
  bridge.drain([] {});
  EXPECT_EQ(point("ethernet-1").status, "pausing");
  EXPECT_EQ(point("ethernet-9").status, "stopped");
}

TEST_F(Points, CountersResetWhileTheTotalsGoOn) {
  client.ask(107, read_of(1));
  client.ask(108, read_of(1));
  EXPECT_EQ(point("ethernet-107").since_reset.transactions, 1);
  EXPECT_EQ(point("ethernet-108").since_reset.errors, 1);
  EXPECT_FALSE(point("ethernet-108").reset_at);
  EXPECT_TRUE(bridge.reset_counters("ethernet-108"));
  EXPECT_EQ(point("ethernet-108").reset_at, runtime.now());
  EXPECT_EQ(point("ethernet-108").since_reset.errors, 0);
  EXPECT_EQ(bridge.totals().counters.errors, 1);
  EXPECT_FALSE(bridge.reset_counters("nowhere"));
}

TEST_F(Points, TheLogKeepsWhatLoggingAsksFor) {
  for (const auto& [logging, entries] : {std::pair{"none", 0}, {"errors", 1}, {"all", 2}}) {
    configure(fmt::format(R"({{"system": {{"logging": "{}"}}}})", logging));
    client.ask(107, read_of(1));
    client.ask(99, read_of(1));
    EXPECT_EQ(bridge.merged_log().size(), entries);
    bridge.clear_log("ethernet-99");
  }
  const routing::LogEntry entry = bridge.log("ethernet-107")->at(0);
  EXPECT_EQ(entry.destination, "127.0.0.7:1502 unit 1");
  EXPECT_EQ(entry.ethernet_record, 2);
  EXPECT_EQ(entry.reply, pdu("03 02 0001"));
  EXPECT_TRUE(bridge.log("ethernet-107", {.after = entry.sequence})->empty());
}

TEST_F(Points, LogsKeepTheNewestEntriesWithinTheirBounds) {
  using routing::ListeningPoints;
  for (modbus::UnitId unit = 150; unit < 170; ++unit) {
    for (unsigned i = 0; i < 600; ++i) client.send(i, unit, {7});
  }
  runtime.settle();
  const auto first = *bridge.log("ethernet-150");
  EXPECT_EQ(first.size(), ListeningPoints::max_log_size);
  EXPECT_EQ(first.back().transaction_id, 599);
  EXPECT_TRUE(point("ethernet-150").log_is_full);
  EXPECT_EQ(point("ethernet-150").log_since, first.front().arrival);
  EXPECT_EQ(bridge.log("ethernet-150", {.before = first[3].sequence})->size(), 3);
  EXPECT_EQ(bridge.log("ethernet-169")->size(), ListeningPoints::least_log_size);
  EXPECT_EQ(bridge.latest_failures().size(), ListeningPoints::max_failures);
}

TEST_F(Points, WhatOnlyTheConsoleTriedIsToldFromWhatClientsLose) {
  const auto try_it = [&] {
    runtime.run_for(1s);
    bridge.transact(routing::Route{.path = {{1}}}, pdu(read_of(1)), 1s, [](const modbus::Outcome& /*outcome*/) {});
    runtime.run_for(10s);
  };
  const auto id = client.request(1, read_of(1));
  runtime.settle();
  link->finish("03 02 0001");
  client.reply_to(id);
  EXPECT_FALSE(bridge.destinations().at(0).console_only);
  for (int i = 0; i < 3; ++i) try_it();
  EXPECT_EQ(bridge.destinations().at(0).health, "suspect");
  EXPECT_TRUE(bridge.destinations().at(0).console_only);
  EXPECT_EQ(bridge.totals().suspect_destinations, 0);

  EXPECT_EQ(client.ask(1, read_of(1)), "83 0B");
  try_it();
  EXPECT_FALSE(bridge.destinations().at(0).console_only);
  EXPECT_EQ(bridge.totals().suspect_destinations, 1);
}

}  // namespace
}  // namespace mbp::test
