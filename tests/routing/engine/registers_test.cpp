#include "rig.h"

namespace mbp::test {
namespace {

class Registers : public ClientRig {
 protected:
  Registers() { use(""); }

  /// Unit 1 leads to `device`, with `keys` beside its registers.
  void use(const std::string& keys) {
    configure(fmt::format(R"({{"system": {{"logging": "all"}}, "routes": {{"ethernet_to_mbplus": [
        {{"units": 1, "host": "127.0.0.7", {} "registers": [
          {{"table": "holding_registers", "range": "0-99", "to": 4096}},
          {{"table": "holding_registers", "range": "100-109", "read_only": true}},
          {{"table": "holding_registers", "range": "200-209", "to": 4196}},
          {{"table": "holding_registers", "range": "65530-65535", "to": 0}},
          {{"table": "input_registers", "range": "0-9", "to": 768}},
          {{"table": "coils", "range": "16-47", "to": 3}},
          {{"table": "discrete_inputs", "range": 5, "to": 65535}}]}},
        {{"units": 2, "host": "127.0.0.7", "unit": 1, "cache_ms": 1000}}]}}}})",
                          keys));
  }
};

TEST_F(Registers, EachFunctionIsMovedOnTheWayOutAndBack) {
  struct Case {
    std::string asked, sent, device_replies, client_gets;
  };
  for (const Case& each : std::vector<Case>{
           {"01 00 11 00 08", "01 00 04 00 08", "01 01 A5", "01 01 A5"},
           {"02 00 05 00 01", "02 FF FF 00 01", "02 01 01", "02 01 01"},
           {"03 00 62 00 02", "03 10 62 00 02", "03 04 00 01 00 02", "03 04 00 01 00 02"},
           {"03 FF FF 00 01", "03 00 05 00 01", "03 02 00 07", "03 02 00 07"},
           {"04 00 09 00 01", "04 03 09 00 01", "04 02 12 34", "04 02 12 34"},
           {"05 00 2F FF 00", "05 00 22 FF 00", "05 00 22 FF 00", "05 00 2F FF 00"},
           {"06 00 01 AB CD", "06 10 01 AB CD", "06 10 01 AB CD", "06 00 01 AB CD"},
           {"0F 00 10 00 09 02 FF 01", "0F 00 03 00 09 02 FF 01", "0F 00 03 00 09", "0F 00 10 00 09"},
           {"10 00 C8 00 01 02 00 07", "10 10 64 00 01 02 00 07", "10 10 64 00 01", "10 00 C8 00 01"},
           {"16 00 02 00 F0 00 01", "16 10 02 00 F0 00 01", "16 10 02 00 F0 00 01", "16 00 02 00 F0 00 01"},
           {"17 00 64 00 01 00 03 00 01 02 00 07", "17 00 64 00 01 10 03 00 01 02 00 07", "17 02 00 09", "17 02 00 09"},
           {"17 00 01 00 01 00 C9 00 01 02 00 07", "17 10 01 00 01 10 65 00 01 02 00 07", "17 02 00 09", "17 02 00 09"},
           {"06 00 01 AB CD", "06 10 01 AB CD", "86 04", "86 04"}}) {
    device.behaviour = [&](const auto& request) {
      request.connection->send(request.adu.transaction, request.adu.unit, pdu(each.device_replies));
    };
    EXPECT_EQ(client.ask(1, each.asked), each.client_gets);
    EXPECT_EQ(device.seen().back(), each.sent);
    const routing::LogEntry logged = bridge.merged_log().back();
    EXPECT_EQ(logged.request, pdu(each.asked));
    EXPECT_EQ(logged.reply, pdu(each.client_gets));
  }
}

TEST_F(Registers, WhatIsNotWhollyInsideOneEntryGets02AndIsNeverSent) {
  for (const char* request :
       {"03 0063 0002", "03 006E 0001", "03 FFFF 0002", "04 000A 0001", "01 000F 0002", "02 0000 0001", "05 0030 FF00",
        "06 0064 0001", "10 0064 0001 02 0001", "16 006D 0000 0000", "0F 002F 0002 01 03",
        "17 0000 0001 0064 0001 02 0001", "17 0096 0001 0000 0001 02 0001",
        // A device that goes by the values, and not by the count, would write past the entry.
        "10 0063 0001 04 0001 0002", "10 0063 0001 02 0001 0002", "0F 002F 0001 02 FFFF", "06 0063 0001 0002",
        "17 0000 0001 0063 0001 04 0001 0002", "03 0000 0000", "03 00", "10 0000", "17 0000 0001"}) {
    EXPECT_EQ(client.ask(1, request), fmt::format("{:02X} 02", pdu(request).function() | 0x80)) << request;
  }
  EXPECT_THAT(device.seen(), testing::IsEmpty());
  EXPECT_EQ(bridge.latest_failures().front().failure.value().to_string(),
            "the route does not allow these addresses: holding_registers 99-100 is not inside one entry of the "
            "record's registers");
}

TEST_F(Registers, OtherFunctionsPassOnlyIfTheyAreNamed) {
  EXPECT_EQ(client.ask(1, "18 0001"), "98 01");
  EXPECT_EQ(client.ask(1, "7E 01"), "FE 01");
  use(R"("functions": [3, 24],)");
  EXPECT_EQ(client.ask(1, "18 0001"), "18 00 01");
  EXPECT_EQ(client.ask(1, "03 0096 0001"), "83 02");
  EXPECT_THAT(device.seen(), ElementsAre("18 00 01"));
}

TEST_F(Registers, ReadsAreMergedWhereTheyTouchInTheDevice) {
  use(R"("merge_reads": true,)");
  client.request(1, "03 0064 0001");  // the others wait behind it
  const auto low = client.request(1, "03 0063 0001");
  const auto high = client.request(1, "03 00C8 0001");
  EXPECT_EQ(client.reply_to(low), "03 02 10 63");
  EXPECT_EQ(client.reply_to(high), "03 02 10 64");
  EXPECT_THAT(device.seen(), ElementsAre("03 00 64 00 01", "03 10 63 00 02"));
}

TEST_F(Registers, TheCacheGoesByTheDevicesAddresses) {
  use(R"("cache_ms": 1000,)");
  EXPECT_EQ(client.ask(1, "03 0005 0001"), "03 02 10 05");
  EXPECT_EQ(client.ask(2, "03 0005 0001"), "03 02 00 05");
  EXPECT_EQ(client.ask(2, "03 1005 0001"), "03 02 10 05");
  EXPECT_EQ(device.requests.size(), 2);
  client.ask(1, "06 0005 0042");
  EXPECT_EQ(client.ask(2, "03 1005 0001"), "03 02 00 42");
}

TEST_F(Registers, ASecondRecordSeesWhatTheFirstHasMoved) {
  configure(R"({"routes": {
      "ethernet_to_mbplus": [{"units": 1, "to": "SELF.1.7.0.0",
                              "registers": [{"table": "holding_registers", "range": "0-19", "to": 256}]}],
      "mbplus_to_ethernet": [{"filter": "SELF.1.*.*.*", "to": "127.0.0.MB3",
                              "registers": [{"table": "holding_registers", "range": "256-265", "to": 512}]}]}})");
  EXPECT_EQ(client.ask(1, "06 0009 0001"), "06 00 09 00 01");
  EXPECT_EQ(client.ask(1, "06 000A 0001"), "86 02");
  EXPECT_THAT(device.seen(), ElementsAre("06 02 09 00 01"));
}

TEST_F(Registers, AWaitingWriteMustPassNewRangesByTheClientsAddress) {
  device.behaviour = nullptr;
  const auto first = client.request(1, "06 0001 0001");
  const auto kept = client.request(1, "06 0002 0002");
  const auto refused = client.request(1, "06 0003 0003");
  runtime.run_for(10ms);
  configure(R"({"routes": {"ethernet_to_mbplus": [{"units": 1, "host": "127.0.0.7",
      "registers": [{"table": "holding_registers", "range": "0-2", "to": 4096}]}]}})");
  EXPECT_EQ(client.reply_to(refused), "86 02");
  device.behaviour = [this](const auto& request) { device.answer(request); };
  device.answer(0);
  EXPECT_EQ(client.reply_to(first), "06 00 01 00 01");
  EXPECT_EQ(client.reply_to(kept), "06 00 02 00 02");
  EXPECT_THAT(device.seen(), ElementsAre("06 10 01 00 01", "06 10 02 00 02"));
}

}  // namespace
}  // namespace mbp::test
