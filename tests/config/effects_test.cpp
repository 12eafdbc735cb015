#include "config/effects/effects.h"

#include "configs.h"

namespace mbp::config {
namespace {

using testing::HasSubstr;

class EffectsOfAChange : public testing::Test {
 protected:
  static IpAddress address(std::string_view text) { return IpAddress::parse(text).value(); }
  static Endpoint endpoint(std::string_view text) { return Endpoint::parse(text).value(); }

  /// A line for each: its kind, a "!" if it shuts out, and its message.
  std::string of(std::string_view before, std::string_view after) {
    effects = effects_of(test::config_with(before), test::config_with(after), activity, visitor);
    std::string text;
    for (const Effect& effect : effects) {
      text += fmt::format("{}{}: {}\n", name_of(effect.kind), effect.shuts_out() ? "!" : "", effect.message);
    }
    return text;
  }

  routing::UsageRow& polls(std::string_view host, modbus::UnitId unit, std::uint8_t function = 3) {
    routing::UsageRow& row = activity.requests.emplace_back();
    row.subject = {.client = {.address = address(host)}, .unit = unit};
    row.subject.kind = function == 3 ? routing::UsageSubject::Kind::read : routing::UsageSubject::Kind::write;
    row.latest = routing::RequestHead{modbus::Pdu{function, 0, 0, 0, 1}.bytes()};
    return row;
  }

  Activity activity;
  std::optional<Visitor> visitor = Visitor{"bridge", endpoint("10.1.7.2:8443"), address("10.1.7.9")};
  Effects effects;
};

TEST_F(EffectsOfAChange, LeadEachVisitorToAnAddressThatWorksForThem) {
  const auto url_after = [&](std::string_view web) {
    of(R"("web": {"listen": "0.0.0.0:8443", "hosts": ["bridge"]})", fmt::format(R"("web": {{{}}})", web));
    EXPECT_EQ(effects.at(0).kind, Effect::Kind::console_moves) << web;
    return effects.at(0).url;
  };
  EXPECT_EQ(url_after(R"("listen": "0.0.0.0:9443", "hosts": ["bridge"])"), "https://bridge:9443/");
  EXPECT_EQ(url_after(R"("listen": "0.0.0.0:8443", "hosts": ["bridge"], "tls": false)"), "http://bridge:8443/");
  EXPECT_EQ(url_after(R"("listen": "0.0.0.0:8443")"), "https://10.1.7.2:8443/");
  EXPECT_EQ(url_after(R"("listen": "[fd00::2]:8443")"), "https://[fd00::2]:8443/");
  EXPECT_EQ(url_after(R"("listen": "127.0.0.1:8443")"), "");
  EXPECT_THAT(effects.at(0).message, HasSubstr("cannot be reached from 10.1.7.9"));
}

TEST_F(EffectsOfAChange, TellAConsoleThatNarrowsFromOneThatWidens) {
  const std::string wide = R"("web": {"listen": "0.0.0.0:8443", "guest": "open", "hosts": ["hmi"]})";
  const std::string narrow = R"("web": {"listen": "10.1.7.2:8443"})";
  EXPECT_EQ(of(wide, narrow),
            "console_narrows!: the console answers only at 10.1.7.2:8443, and at no other address of this host\n"
            "console_narrows!: guests are shut out of the console; tokens keep working\n"
            "console_narrows!: the console no longer answers as hmi\n");
  EXPECT_EQ(of(narrow, wide), "");
  EXPECT_THAT(of(wide, ""), testing::StartsWith("console_off!: "));
}

TEST_F(EffectsOfAChange, NameTheClientsThatAListenerOrTheSourcesShutOut) {
  activity.clients = {{endpoint("10.1.7.9:4000"), endpoint("10.1.7.2:502")}};
  polls("10.2.0.1", 12);
  EXPECT_EQ(of("", R"("ethernet": {"listen": ["[::]:502"], "allow": ["10.0.0.0/8"]})"), "");
  EXPECT_EQ(of("", R"("ethernet": {"allow": ["10.1.0.0/16"]})"),
            "clients_shut_out!: the allowed sources shut out 10.2.0.1, whose requests are being served now\n");
  EXPECT_EQ(
      of("", R"("ethernet": {"listen": [{"address": "0.0.0.0:502", "framing": "rtu"}]})"),
      "clients_shut_out!: 0.0.0.0:502 takes only RTU frames without TLS, which shuts out 10.1.7.9 and may shut out "
      "10.2.0.1\nconnections_end: the connection from 10.1.7.9 ends\n");
  activity.requests.clear();
  EXPECT_EQ(of("", R"("ethernet": {"listen": ["10.1.7.2:502"]})"), "closes: 0.0.0.0:502 narrows to 10.1.7.2:502\n");
}

TEST_F(EffectsOfAChange, FollowOnlyWhatIsInUseAndOnlyForThoseWhoUseIt) {
  const std::string before = test::routes(R"({"units": "*", "host": "old"})");
  polls("10.1.7.9", 12);
  polls("10.1.7.10", 12);
  polls("10.1.7.9", 12, 6);
  EXPECT_EQ(
      of(before, test::routes(R"({"units": 13, "host": "new"}, {"units": "*", "host": "old", "timeout_ms": 900})")),
      "");
  EXPECT_EQ(
      of(before, test::routes(R"({"units": 12, "source": "10.1.7.10", "host": "new"}, {"units": "*", "host": "old"})")),
      "rerouted: requests for unit 12 from 10.1.7.10 go to new:502 unit 12 instead of old:502 unit 12\n");
  EXPECT_THAT(of(before, test::routes(R"({"units": "*", "host": "old", "read_only": true})")),
              testing::StartsWith("refused: writes to unit 12 from 10.1.7.9 are refused: "));
  EXPECT_EQ(effects.size(), 1);
}

TEST_F(EffectsOfAChange, IncludeOtherAddressesAndAnotherBackupWhileThatServes) {
  const auto record = [](std::string_view backup, int start) {
    return test::routes(fmt::format(R"({{"units": 12, "host": "plc", "backup": {{"host": "{}"}}, "registers": [
        {{"table": "holding_registers", "range": "0-9", "to": {}}}]}})",
                                    backup, start));
  };
  routing::UsageRow& row = polls("10.1.7.9", 12);
  EXPECT_EQ(of(record("a", 0), record("a", 100)),
            "rerouted: requests for unit 12 from 10.1.7.9 go to other addresses in plc:502 unit 12\n");
  EXPECT_EQ(of(record("a", 0), record("b", 0)), "");
  row.destination = routing::DeviceTarget{.name = "a", .unit = 12};
  EXPECT_THAT(of(record("a", 0), record("b", 0)), HasSubstr("go to b:502 unit 12 instead of a:502 unit 12"));
}

TEST_F(EffectsOfAChange, IncludeAnotherLineBehindTheSameSerialPort) {
  const auto with_port = [](std::string_view keys) {
    return fmt::format(R"({}, "serial": [{{"port": 1, {}}}])", test::routes(R"({"units": 12, "serial": 1, "unit": 3})"),
                       keys);
  };
  polls("10.1.7.9", 12);
  const std::string before = with_port(R"("device": "tcp://press:4001")");
  EXPECT_THAT(of(before, with_port(R"("device": "tcp://oven:4001")")),
              HasSubstr("rerouted: requests for unit 12 from 10.1.7.9 go to serial port 1 slave 3 on tcp://oven:4001 "
                        "instead of tcp://press:4001\n"));
  EXPECT_EQ(of(before, with_port(R"("device": "tcp://press:4001", "timeout_ms": 900)")),
            "closes: serial port 1 is opened anew, and requests that are under way on it fail\n");
}

TEST_F(EffectsOfAChange, FollowRequestsFromMbplusByTheirPath) {
  routing::UsageRow& row = polls("0.0.0.0", 0);
  row.subject = {.client = {.side = routing::Entrance::mbplus, .number = 7}};
  row.inbound = {.path = {{1, 2, 30, 0, 0}}};
  EXPECT_EQ(of(test::routes("", R"({"filter": "*.*.*.*.*", "to": "10.0.0.MB3", "unit": 1})"),
               test::routes("", R"({"filter": "*.*.*.*.*", "to": "10.0.0.MB2", "unit": 1})")),
            "rerouted: requests for the path 1.2.30.0.0 from node 7 go to 10.0.0.2:502 unit 1 instead of 10.0.0.30:502 "
            "unit 1\n");
}

TEST_F(EffectsOfAChange, AreCountedPastTheirLimit) {
  for (modbus::UnitId unit = 1; unit <= 60; ++unit) polls("10.1.7.9", unit);
  EXPECT_THAT(of(test::routes(R"({"units": "*", "host": "old"})"), ""),
              testing::EndsWith("more: and 10 more of the same kinds\n"));
  EXPECT_EQ(effects.size(), max_effects_of_a_kind + 1);
}

}  // namespace
}  // namespace mbp::config
