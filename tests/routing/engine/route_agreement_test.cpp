// Random configurations and requests: the route tester must name the place where the real bridge sends each request,
// and the form in which it arrives there, or the exception that it gives.

#include <nlohmann/json.hpp>
#include <random>

#include "config/explain.h"
#include "config/load.h"
#include "rig.h"
#include "support/serial_peer.h"

namespace mbp::test {
namespace {

/// Small ranges, so that records overlap, requests match, and every address has a device.
class RandomRoutes {
 public:
  explicit RandomRoutes(unsigned seed) : random_{seed} {}

  std::string configuration() {
    nlohmann::json file = nlohmann::json::parse(R"({
      "version": 1,
      "ethernet": {"listen": ["[::]:502", {"address": "[::]:503", "name": "second"}], "target_port": 1502},
      "mbplus": {"node": 3, "link": {"type": "socket", "path": "scripted"}},
      "lookup": [{"index": 1, "host": "press", "unit": 9}, {"index": 2, "host": "127.0.0.4", "port": 1503}],
      "serial": [{"port": 1, "device": "/dev/1"}, {"port": 2, "device": "/dev/2", "attached": "slave"},
                 {"port": 3, "device": "/dev/3", "attached": "master"}]})");
    if (one_in(3)) file["ethernet"]["default_unit"] = pick({1, 2, 250});
    if (one_in(2)) file["ethernet"]["local_unit"] = with_rules({{"unit", pick({5, 250})}, {"source", source()}}, true);
    if (one_in(4)) file["routes"]["dynamic"] = with_rules({{"enabled", true}, {"source", source()}}, true);
    file["serial"][0]["broadcast"] = one_in(2);
    for (auto& port : file["serial"]) port["read_only"] = one_in(5);
    for (const char* address : {"1", "2", "4"}) {
      file["serial"][2]["map"][address] =
          pick({"SELF.1.2.0.0", "SELF.2.5.1.0", "0.1.0", "0.2.0", "0.3.1", "3.0.0.0.0"});
    }
    if (!file["routes"].contains("dynamic") && !file["ethernet"].contains("default_unit")) {
      for (const char* units : {"0", "254-255"}) {
        file["routes"]["ethernet_to_mbplus"].push_back({{"units", units}, {"host", "127.0.0.3"}});
      }
    }
    for (int i = 0; i < 6; ++i) {
      file["routes"]["ethernet_to_mbplus"].push_back(with_backup(with_registers(with_rules(ethernet_record(), true))));
      file["routes"]["mbplus_to_ethernet"].push_back(with_registers(with_rules(mbplus_record(), false)));
    }
    return file.dump();
  }

  config::RouteQuery query() {
    config::RouteQuery query;
    query.unit = one_in(5) ? pick({0, 250, 254, 255}) : number(1, 6);
    query.source = Ipv4{{127, 0, 1, low_byte(number(1, 4))}};
    if (one_in(4)) query.source = IpAddress::parse(fmt::format("fd00::{}", number(1, 4))).value();
    if (one_in(4)) {
      query.path = fmt::format("3.{}.{}.{}.0", number(1, 2), number(0, 6), number(0, 3));
    } else if (one_in(4)) {
      query.serial = 3;
      query.unit = pick({1, 2, 3, 4, 5, 66, 71, 72, 73, 123});
    } else if (one_in(2)) {
      query.listener = "second";
    }
    // A new address each time, so that no cache can answer.
    query.pdu = fmt::format("{} {:04X} 0001", pick({"03", "04", "06"}), ++address_);
    return query;
  }

 private:
  unsigned number(unsigned lowest, unsigned highest) { return lowest + random_() % (highest - lowest + 1); }
  bool one_in(unsigned count) { return random_() % count == 0; }

  template <class Choice>
  Choice pick(std::initializer_list<Choice> choices) {
    return choices.begin()[random_() % choices.size()];
  }

  std::string range(unsigned highest) {
    const unsigned first = number(1, highest);
    return fmt::format("{}-{}", first, number(first, highest));
  }

  std::string source() {
    if (one_in(6)) return pick({"127.0.1.2/31", "fd00::2/127", "::/0", "0.0.0.0/0"});
    return one_in(4) ? "127.0.1." + range(4) : "*";
  }

  nlohmann::json with_rules(nlohmann::json record, bool from_ethernet) {
    if (one_in(5)) record["read_only"] = true;
    if (one_in(6)) record["functions"] = {3, 6};
    if (one_in(6)) record["cache_ms"] = 1000;
    if (from_ethernet && one_in(15)) record["roles"] = {"operator"};
    return record;
  }

  /// They move by whole pages, so that no two requests come to the same address.
  nlohmann::json with_registers(nlohmann::json record) {
    if (!one_in(3)) return record;
    for (const char* table : {"holding_registers", "input_registers"}) {
      for (const unsigned page : {0x7000, 0x7100}) {
        const std::string addresses = fmt::format("{}-{}", page, page + pick({0x18, 0xFF, 0xFF}));
        nlohmann::json entry{{"table", table}, {"range", addresses}, {"read_only", one_in(5)}};
        if (!one_in(4)) entry["to"] = page + 0x100;
        record["registers"].push_back(entry);
      }
    }
    return record;
  }

  nlohmann::json with_backup(nlohmann::json record) {
    if (one_in(3)) return record;
    record["backup"] = nlohmann::json::parse(
        pick({R"({"host": "127.0.0.5"})", R"({"serial": 2, "unit": "IP4+7"})", R"({"to": "SELF.2.DI.IP4.0"})"}));
    if (record.contains("registers") && one_in(2)) record["backup"]["layout"] = "main";
    return record;
  }

  nlohmann::json ethernet_record() {
    auto record =
        nlohmann::json::parse(pick({R"({"to": "DI.0.0.0.0"})", R"({"to": "DI-2.IP4.0.0.0"})", R"({"to": "0.IP4.DI-1"})",
                                    R"({"to": "SELF.1.DI.IP4.0"})", R"({"to": "SELF.IP4.DI-2.0.0"})",
                                    R"({"host": "127.0.0.1"})", R"({"host": "press", "port": 1503, "unit": "DI-3"})",
                                    R"({"serial": 1})", R"({"serial": "DI-1", "unit": "IP4-1"})"}));
    record["units"] = range(6);
    record["source"] = source();
    if (one_in(4)) record["listener"] = "second";
    return record;
  }

  nlohmann::json mbplus_record() {
    auto record = nlohmann::json::parse(
        pick({R"({"to": "127.0.0.MB3", "unit": "MB4"})", R"({"to": "127.0.0.MB3-2", "port": 1503})",
              R"({"host": "press", "unit": "MB3"})", R"({"lookup": "MB3"})", R"({"serial": "MB2", "unit": "MB4"})"}));
    const std::string start = pick({"*.*", "*.1", "SELF.*", "SELF.1"});
    record["filter"] = fmt::format("{}.{}.*.*", start, one_in(2) ? "*" : range(6));
    return record;
  }

  std::mt19937 random_;
  unsigned address_ = 0x7000;
};

/// Everything that a request can reach notes it in `arrivals`, and answers.
class RouteAgreement : public Rig {
 protected:
  RouteAgreement() {
    runtime.names["press"] = Ipv4{{127, 0, 0, 2}};
    for (std::uint8_t host = 0; host <= 6; ++host) {
      for (const std::uint16_t port : {1502, 1503}) add_device({{{127, 0, 0, host}}, port});
    }
    for (int port = 1; port <= 2; ++port) {
      lines.emplace_back(runtime, fmt::format("/dev/{}", port)).serve([this, port](const modbus::SerialFrame& frame) {
        note_arrival(fmt::format("serial {} unit {}", port, frame.address), frame.pdu);
        return frame.address == 0 ? std::nullopt : std::optional{good_reply(frame.pdu)};
      });
    }
  }

  static modbus::Pdu good_reply(const modbus::Pdu& request) {
    return request.function() == 6 ? request : modbus::Pdu{request.function(), 2, 0, 0};
  }

  static std::string arrival_of(const std::string& place, const modbus::Pdu& request) {
    return place + ": " + request.to_string();
  }

  void note_arrival(const std::string& place, const modbus::Pdu& request) {
    arrivals.push_back(arrival_of(place, request));
  }

  void add_device(Endpoint endpoint) {
    devices.emplace_back(runtime, endpoint).behaviour = [this, endpoint](const TcpTestDevice::Received& request) {
      note_arrival(fmt::format("{} unit {}", endpoint.to_string(), request.adu.unit), request.adu.pdu);
      request.connection->send(request.adu.transaction, request.adu.unit, good_reply(request.adu.pdu));
    };
  }

  void let_it_finish() {
    runtime.run_for(100ms);
    while (!link->open.empty()) {
      note_arrival(link->open.front().path.to_string(), link->open.front().pdu);
      link->finish(good_reply(link->open.front().pdu));
    }
    runtime.run_for(400ms);
  }

  /// The reply, in hex.
  std::string send(const config::RouteQuery& query) {
    const modbus::Pdu request = pdu(query.pdu.value());
    if (query.path) {
      link->replies.clear();
      link->host.on_request({.requester = 1, .path = bus::Path::parse(*query.path).value(), .pdu = request});
      let_it_finish();
      return link->replies.at(0).second;
    }
    if (query.serial) {
      master.send(rtu(query.unit, request));
      let_it_finish();
      const Bytes frame = master.take();
      return frame.size() < 4 ? "none" : to_hex(ByteView{frame}.subspan(1, frame.size() - 3), " ");
    }
    const IpAddress server = query.source.is_ipv6() ? IpAddress::parse("::1").value() : bridge_endpoint.address;
    TcpTestClient client{runtime, {server, static_cast<std::uint16_t>(query.listener ? 503 : 502)}, query.source};
    const auto transaction = client.request(query.unit, query.pdu.value());
    let_it_finish();
    return client.reply_to(transaction);
  }

  static std::string place_of(const nlohmann::json& destination) {
    const std::string via = destination.at("via");
    if (via == "mbplus") return destination.at("path");
    const int unit = destination.at("unit");
    if (via == "serial") return fmt::format("serial {} unit {}", destination.value("serial", 0), unit);
    const std::string host = destination.at("host");
    return fmt::format("{}:{} unit {}", host == "press" ? "127.0.0.2" : host, destination.value("port", 0), unit);
  }

  /// Returns the kind of answer that both gave.
  std::string compare(const config::Config& config, const config::RouteQuery& query) {
    const auto answer = nlohmann::json::parse(config::explain(config, query).value().json);
    SCOPED_TRACE(answer.dump());
    const modbus::Pdu request = pdu(query.pdu.value());
    arrivals.clear();
    const std::string reply = send(query);
    if (answer.contains("refusal")) {
      EXPECT_THAT(arrivals, ElementsAre());
      EXPECT_EQ(reply,
                fmt::format("{:02X} {:02X}", request.function() | 0x80, answer["refusal"].value("exception", 0)));
      return answer["refusal"]["cause"];
    }
    std::string via = answer.at("destination").at("via");
    if (via == "local_unit" || via == "dynamic") {
      // The local unit has no such address, and only function 16 sets up a path.
      EXPECT_THAT(arrivals, ElementsAre());
      EXPECT_THAT(reply, testing::EndsWith(via == "dynamic" ? " 01" : " 02"));
      return via;
    }
    const bool is_out = via == "mbplus" && !is_link_up;
    if (is_out && (!answer.contains("backup") || answer["backup"].contains("refused"))) {
      EXPECT_THAT(arrivals, ElementsAre());
      EXPECT_TRUE(pdu(reply).is_exception());
      return "no way left";
    }
    const nlohmann::json& destination = answer[is_out ? "backup" : "destination"];
    EXPECT_THAT(arrivals, ElementsAre(arrival_of(place_of(destination), pdu(destination.value("pdu", *query.pdu)))));
    EXPECT_EQ(pdu(reply), good_reply(request));
    return (is_out ? "backup" : via) + (destination.contains("pdu") ? ", moved" : "");
  }

  /// Returns the kinds of answers that came up.
  std::set<std::string> compare_many() {
    std::set<std::string> kinds;
    for (unsigned seed = 1; seed <= 40 && !HasFailure(); ++seed) {
      RandomRoutes random{seed};
      const std::string text = random.configuration();
      SCOPED_TRACE(fmt::format("seed {}: {}", seed, text));
      const config::Config config = config::load_text(text, "random.json").config.value();
      EXPECT_TRUE(bridge.apply(std::make_shared<routing::Settings>(config.bridge)));
      link->up = is_link_up;
      link->host.on_change();
      runtime.run_for(2s);
      for (int i = 0; i < 40 && !HasFailure(); ++i) {
        const config::RouteQuery query = random.query();
        if (is_link_up || !query.path) kinds.insert(compare(config, query));
      }
    }
    return kinds;
  }

  bool is_link_up = true;
  std::vector<std::string> arrivals;
  std::list<TcpTestDevice> devices;
  std::list<SerialPeer> lines;
  SerialPeer master{runtime, "/dev/3"};
};

TEST_F(RouteAgreement, TheTesterNamesWhereTheBridgeSendsEachRequest) {
  EXPECT_THAT(compare_many(),
              testing::IsSupersetOf({"mbplus", "ethernet", "serial", "local_unit", "dynamic", "no_route",
                                     "out_of_range", "no_lookup_entry", "loop", "unreachable", "read_only",
                                     "function_forbidden", "role_forbidden", "address_forbidden", "mbplus, moved",
                                     "ethernet, moved", "serial, moved"}));
}

TEST_F(RouteAgreement, TheTesterNamesTheBackupThatServesWhileMbplusIsDown) {
  is_link_up = false;
  EXPECT_THAT(compare_many(), testing::IsSupersetOf({"backup", "backup, moved", "no way left", "ethernet", "serial"}));
}

class RecordPriority : public Rig {};

TEST_F(RecordPriority, OfWaitingRequestsTheBetterPriorityLeavesFirst) {
  configure(R"({"routes": {"ethernet_to_mbplus": [{"units": 1, "host": "127.0.0.7"},
                                                  {"units": 2, "host": "127.0.0.7", "priority": 1}]}})");
  device.behaviour = nullptr;
  for (const modbus::UnitId unit : {1, 1, 1, 2}) {
    new_client().request(unit, read_of(more_clients.size()));
    runtime.settle();
  }
  device.answer(0);
  runtime.settle();
  EXPECT_EQ(device.requests.at(1).adu.unit, 2);
}

}  // namespace
}  // namespace mbp::test
