#include <numeric>
#include <random>

#include "journal_rig.h"
#include "routing/observers/journal/write_buffer.h"

namespace mbp::test {
namespace {

class Writes : public JournalRig {
 protected:
  static std::string write_of(unsigned address, unsigned value) {
    return fmt::format("06 {:04X} {:04X}", address, value);
  }

  /// "127.0.0.1 5 x3" for each, newest first.
  std::vector<std::string> summary(std::string_view address, const journal::WriteQuery& query = {}) {
    std::vector<std::string> lines;
    for (const journal::WriteRow& row : writes(address, query)) {
      lines.push_back(fmt::format("{} {} x{}", row.client, journal::values_written_by(row.request).at(0), row.count));
    }
    return lines;
  }

  TcpTestClient& second = new_client(other_host);
};

TEST_F(Writes, EveryOutcomeIsKeptAndNoRead) {
  configure(R"({"routes": {"ethernet_to_mbplus": [{"units": 1, "to": "1.0.0.0.0"},
                                                 {"units": 2, "to": "2.0.0.0.0", "read_only": true}]}})");
  ask_node(client, 1, read_of(1), pdu("03 02 0001"));
  ask_node(client, 1, write_of(1, 1), pdu(write_of(1, 1)));
  ask_node(client, 1, write_of(1, 1), pdu("86 02"));
  ask_node(client, 1, write_of(1, 1), modbus::failure(modbus::Cause::timeout));
  client.ask(2, write_of(1, 1));
  client.ask(3, write_of(1, 1));
  second.request(1, write_of(1, 1));
  runtime.settle();
  second.reset();
  runtime.settle();

  std::vector<std::string> lines;
  for (const journal::WriteRow& row : writes()) {
    lines.push_back(fmt::format("{}: {} {} {}", row.destination, row.outcome, row.exception, row.code));
  }
  EXPECT_THAT(lines, ElementsAre("1.0.0.0.0: unknown 0 client_gone", "unit 3: refused 10 no_route",
                                 "2.0.0.0.0: refused 1 read_only", "1.0.0.0.0: unknown 11 timeout",
                                 "1.0.0.0.0: exception 2 ", "1.0.0.0.0: ok 0 "));
}

TEST_F(Writes, ARepeatIsOneEntryUnlessSomeoneChangedTheRegisterInBetween) {
  for (int i = 0; i < 3; ++i) {
    new_client().ask(107, write_of(100, 5));
    second.ask(107, write_of(101, i));
    pass(10s);
  }
  EXPECT_THAT(summary("100"), ElementsAre("127.0.0.1 5 x3"));
  second.ask(107, write_of(100, 7));
  client.ask(107, write_of(100, 5));
  EXPECT_THAT(summary("400101"), ElementsAre("127.0.0.1 5 x1", "127.0.0.9 7 x1", "127.0.0.1 5 x3"));

  // Two masters that agree do not break each other's run.
  for (int i = 0; i < 4; ++i) {
    client.ask(107, write_of(200, 1));
    second.ask(107, write_of(200, 1));
  }
  EXPECT_THAT(summary("200"), ElementsAre("127.0.0.9 1 x4", "127.0.0.1 1 x4"));
}

TEST_F(Writes, ASearchByTimeFindsARepeatThatBeganEarlier) {
  client.ask(107, write_of(100, 5));
  second.ask(107, write_of(300, 1));
  pass(10min);
  journal::WriteQuery query;
  query.since = date();
  client.ask(107, write_of(100, 5));
  EXPECT_THAT(summary("", query), ElementsAre("127.0.0.1 5 x2"));
  clock_shift = 24h;
  client.ask(107, write_of(100, 5));
  EXPECT_THAT(summary("100", query), ElementsAre("127.0.0.1 5 x1", "127.0.0.1 5 x2"));
  EXPECT_THAT(events("clock").at(0).cause, testing::HasSubstr("forward by 86400.0 s"));
}

TEST_F(Writes, AnAddressFindsEveryWriteThatCoversIt) {
  for (const char* hex : {"10 0063 0002 04 0001 0002", "0F 0060 000A 02 10 03", "05 0064 FF00", "16 0064 00F0 0001",
                          "17 0000 0001 0064 0001 02 0009", "10 0062 0002 04 0003 0004", "10 0064", "5A 0064 0001"}) {
    client.ask(107, hex);
  }
  const auto functions = [&](std::string_view address) {
    std::vector<int> found;
    for (const journal::WriteRow& row : writes(address)) found.push_back(row.request[0]);
    return found;
  };
  EXPECT_THAT(functions("100"), ElementsAre(23, 22, 5, 15, 16));
  EXPECT_THAT(functions("400101"), ElementsAre(23, 22, 16));
  EXPECT_THAT(functions("000101"), ElementsAre(5, 15));
  EXPECT_THAT(journal::values_written_by(writes("000106").at(0).request), ElementsAre(0, 0, 0, 0, 1, 0, 0, 0, 1, 1));
  EXPECT_THAT(writes().at(0).request, ElementsAre(0x5A)) << "a programming request's data is not kept";
  for (const char* bad : {"", "65536", "400000", "465537", "300001", "4000001", "-1", "x"}) {
    EXPECT_FALSE(journal::Register::parse(bad)) << bad;
  }
}

TEST_F(Writes, WhereARouteMovesRegistersBothAddressesFindTheWrite) {
  configure(R"({"routes": {"ethernet_to_mbplus": [
      {"units": 1, "host": "127.0.0.7", "unit": 1, "registers": [{"table": "holding_registers", "range": "0-99", "to": 1000}]},
      {"units": 2, "host": "127.0.0.7", "unit": 1}]}})");
  client.ask(1, write_of(5, 1));
  second.ask(2, write_of(1005, 2));
  client.ask(1, write_of(5, 1));
  EXPECT_THAT(summary("1005"), ElementsAre("127.0.0.1 1 x1", "127.0.0.9 2 x1", "127.0.0.1 1 x1"));
  EXPECT_EQ(writes("5").size(), 2);
  EXPECT_EQ(writes("5").at(0).shift, 1000);
}

TEST_F(Writes, PagesJoinUpWhateverTheFilter) {
  for (unsigned i = 0; i < 50; ++i) (i % 2 == 0 ? client : second).ask(107, write_of(i % 7, i));
  for (const std::string destination : {"", "127.0.0.7"}) {
    journal::WriteQuery query;
    query.destination = destination;
    query.limit = 8;
    unsigned expected = 50;
    for (auto page = writes("", query); !page.empty(); page = writes("", query)) {
      for (const journal::WriteRow& row : page) EXPECT_EQ(journal::values_written_by(row.request).at(0), --expected);
      query.cursor = {page.back().time};
    }
    EXPECT_EQ(expected, 0);
  }
  journal::WriteQuery query;
  query.client = "127.0.0.9";
  EXPECT_EQ(writes("", query).size(), 25);
  query.destination = "127.0.0";
  EXPECT_EQ(writes("", query).size(), 0);
}

TEST_F(Writes, AChattyWriterPushesOutOnlyItsOwn) {
  settings.max_writes = 100;
  client.ask(107, write_of(9000, 1));
  second.ask(107, write_of(9000, 2));
  TcpTestClient& sweeper = new_client({{127, 0, 0, 8}});
  for (unsigned i = 0; i < 300; ++i) {
    client.ask(107, write_of(1, i));
    sweeper.ask(107, write_of(i + 2, i));
    if (i % 20 == 0) step();
  }
  EXPECT_THAT(summary("9000"), ElementsAre("127.0.0.9 2 x1", "127.0.0.1 1 x1"));
  EXPECT_EQ(summary("1").at(0), "127.0.0.1 299 x1");
  EXPECT_THAT(writes().size(), testing::AllOf(testing::Ge(99), testing::Le(100)));
  EXPECT_EQ(recorder->health().writes, writes().size());
}

TEST_F(Writes, WhileTheJournalIsHeldUpARareWriteStillFindsRoom) {
  step();
  // Straight into the observer, since so many requests would take long.
  routing::WriteBuffer buffer;
  buffer.set_enabled(true);
  routing::Pipeline pipeline{runtime, {}, {}, {}};
  const std::function<void(routing::Request&)> nothing;
  const routing::Request chatty{runtime, nothing, pipeline, routing::ByUnit{}, pdu(write_of(1, 1)), {}};
  const routing::Request rare{runtime, nothing, pipeline, routing::ByUnit{}, pdu(write_of(2, 1)), {}};
  const modbus::Outcome reply = chatty.pdu;
  for (std::size_t i = 0; i < routing::WriteBuffer::max_writes; ++i)
    buffer.on_finished(chatty, {}, reply, runtime.now());
  buffer.on_finished(rare, {}, reply, runtime.now());
  const routing::WriteBatch batch = buffer.take();
  EXPECT_EQ(batch.lost, routing::WriteBuffer::max_writes / 4 - routing::WriteBuffer::few_writes);
  EXPECT_EQ(modbus::Pdu{batch.request_of(batch.writes.back())}, rare.pdu);
}

TEST_F(Writes, WhileTheJournalIsHeldUpOneWhoWritesAllOverThePlaceLeavesRoomForOthers) {
  routing::WriteBuffer buffer;
  buffer.set_enabled(true);
  routing::Pipeline sweeper{runtime, {}, {}, {}};
  routing::Pipeline other{runtime, {.origin = {.side = routing::Entrance::ethernet, .client = {other_host}}}, {}, {}};
  const std::function<void(routing::Request&)> nothing;
  const modbus::Outcome reply = pdu(write_of(1, 1));
  const auto write = [&](routing::Pipeline& who, unsigned address) {
    Bytes longest{0x10, high_byte(address), low_byte(address), 0, 123, 246};
    longest.resize(252);
    const routing::Request request{runtime, nothing, who, routing::ByUnit{}, modbus::Pdu{ByteView{longest}}, {}};
    buffer.on_finished(request, {}, reply, runtime.now());
  };
  for (unsigned address = 0; address < 60000; ++address) write(sweeper, address);
  for (unsigned address = 0; address < 20; ++address) write(other, address);
  const routing::WriteBatch batch = buffer.take();
  EXPECT_GT(batch.lost, 0);
  EXPECT_EQ(std::ranges::count(batch.writes, 1, &routing::WriteBatch::Write::party), 20);
}

TEST_F(Writes, OfAFunctionThatARouteNamesAsProgrammingNoDataIsKept) {
  configure(R"({"routes": {"ethernet_to_mbplus": [
      {"units": 1, "host": "127.0.0.7", "unit": 1, "program_functions": [100]}]}})");
  client.ask(1, "64 7365 6372 6574");
  EXPECT_THAT(writes().at(0).request, ElementsAre(100));
}

TEST_F(Writes, OneThatTheStopLeavesOpenIsKeptOnce) {
  configure(R"({"routes": {"ethernet_to_mbplus": [
      {"units": 1, "to": "1.0.0.0.0", "registers": [{"table": "holding_registers", "range": "0-99", "to": 1000}]}]}})");
  client.request(1, write_of(5, 7));
  second.request(1, read_of(1));
  runtime.settle();
  bridge.drain([] {});
  bridge.feed_journal(false);
  client.reset();
  runtime.settle();
  const auto rows = writes();
  ASSERT_EQ(rows.size(), 1);
  EXPECT_THAT(rows[0].request, ElementsAre(6, 0, 5, 0, 7));
  EXPECT_EQ(fmt::format("{} {} {} x{}", rows[0].outcome, rows[0].code, rows[0].shift, rows[0].count),
            "unknown stopping 1000 x1");
}

TEST_F(Writes, OneWhoWritesAllOverThePlaceDoesNotBreakAnothersRun) {
  step(journal::Recorder::Occasion::stop);
  journal::Commit commit;
  commit.writes.parties.resize(1);
  const auto add = [&](unsigned address) {
    const auto offset = static_cast<std::uint32_t>(commit.writes.requests.size());
    commit.writes.writes.push_back({.time = runtime.now(), .offset = offset, .size = 5});
    commit.writes.requests.insert(commit.writes.requests.end(), {6, high_byte(address), low_byte(address), 0, 1});
  };
  const auto places = static_cast<unsigned>(journal::WriteTable::max_remembered) + 500;
  for (unsigned address = 1; address <= places; ++address) {
    if (address % 100 == 1) add(0);
    add(address);
  }
  journal::Store store{folder / std::string{journal::file_name}};
  store.add(commit);
  EXPECT_EQ(store.writes(), places + 1);
}

TEST(Levelling, TakesWhatIsWantedFromTheLargest) {
  std::mt19937 random{1};
  for (int round = 0; round < 2000; ++round) {
    std::vector<std::int64_t> counts(random() % 8);
    for (std::int64_t& count : counts) count = 1 + static_cast<std::int64_t>(random() % 12);
    std::ranges::sort(counts, std::greater{});
    const auto wanted = static_cast<std::int64_t>(random() % 50);
    const auto shares = journal::shares_that_level(counts, wanted);
    ASSERT_EQ(std::reduce(shares.begin(), shares.end()), std::min(wanted, std::reduce(counts.begin(), counts.end())));
    for (std::size_t i = 0; i < counts.size(); ++i) {
      ASSERT_TRUE(shares[i] >= 0 && shares[i] <= counts[i]);
      for (std::size_t j = 0; j < counts.size() && shares[i] > 0; ++j) {
        ASSERT_GE(counts[i] - shares[i] + 1, counts[j] - shares[j]);
      }
    }
  }
}

}  // namespace
}  // namespace mbp::test
