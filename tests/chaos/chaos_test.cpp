// The whole bridge on a virtual clock, among random clients, devices, bus faults and configuration changes.
// MBP_SEED is the first seed and MBP_SEEDS how many follow; a failure names its seed.

#include <fmt/ranges.h>
#include <gmock/gmock.h>

#include "clients.h"
#include "config/load.h"
#include "devices.h"
#include "mbplus/sim/plant_file.h"
#include "routing/bridge.h"

namespace mbp::chaos {
namespace {

// 1, 2: on MB+. 3: behind a Bridge Plus. 11 to 13: on Ethernet. 21, 22: on a serial line.
// 31, 32: on a line behind a terminal server. 4, 14, 15: dead. 51 to 55: see `stand_ins`.
const std::vector<DeviceId> live_devices{1, 2, 3, 11, 12, 13, 21, 22, 31, 32, 51, 52, 53, 54, 55};
const std::vector<DeviceId> all_devices{1, 2, 3, 4, 11, 12, 13, 14, 15, 21, 22, 31, 32, 51, 52, 53, 54, 55};
// On a line that is asked for too much. 41 and 42 never fail, and 43 is off.
const std::vector<DeviceId> overloaded_devices{41, 42, 41, 42, 43};
constexpr bus::NodeAddress bridge_node = 9;

/// A unit with a backup, with moved registers, or with both.
struct StandIn {
  std::string main_keys, backup_keys;
  std::vector<Ledger::Place> places;
};

// Device 16 loses its power now and then.
const std::map<DeviceId, StandIn> stand_ins{
    {51, {R"("host": "127.0.1.16")", R"("to": "2.1.0.0.0")", {{16, 0x1010}, {2}}}},
    {52, {R"("to": "1.1.0.0.0")", R"("serial": 1, "unit": 22)", {{1}, {22}}}},
    {53,
     {R"("serial": 3, "unit": 31)", R"("host": "127.0.1.12", "unit": 1, "layout": "main")", {{31, 0x20}, {12, 0x20}}}},
    {54, {R"("host": "127.0.1.14")", R"("to": "SELF.1.13.0.0")", {{14}, {13}}}},
    {55, {R"("to": "SELF.1.11.0.0")", "", {{11, 2}}}}};

std::string keys_of(World& world, const StandIn& unit) {
  const unsigned offset = unit.places[0].offset;
  const bool has_backup = !unit.backup_keys.empty() && (world.is_calm || !world.one_in(10));
  return fmt::format(
      R"({}, {} "functions": [3, 16, 23, 126],
         "registers": [{{"table": "holding_registers", "range": "0-{}", "to": {}}},
                       {{"table": "holding_registers", "range": "{}-31", "to": {}, "read_only": true}}])",
      unit.main_keys, has_backup ? fmt::format(R"("backup": {{{}, "return_after_s": 1}},)", unit.backup_keys) : "",
      Ledger::first_read_only - 1, offset, Ledger::first_read_only, offset + Ledger::first_read_only);
}

std::shared_ptr<sim::LivePlant> start_plant(World& world) {
  auto spec = sim::parse_plant(R"({"version": 1, "timing": "real", "networks": [
      {"name": "near", "nodes": [{"address": 6, "type": "plc"},
                                 {"address": 5, "type": "bridge_plus", "to": {"network": "far", "address": 5}}]},
      {"name": "far", "nodes": []}]})",
                               "plant.json")
                  .value();
  spec.seed = world.below(1'000'000);
  return std::make_shared<sim::LivePlant>(world.runtime, std::move(spec));
}

std::string random_record(World& world, DeviceId device) {
  std::string to = fmt::format("{}.1.0.0.0", device);
  if (device == 3) to = "5.3.1.0.0";
  if (device > 10) to = device > 20 ? "0.1.DI.0.0" : "SELF.1.DI.0.0";
  if (device > 30) to = "0.3.DI.0.0";
  const std::string way =
      stand_ins.contains(device) ? keys_of(world, stand_ins.at(device)) : fmt::format(R"("to": "{}")", to);
  const bool may_cache = device % 2 == 1;
  // A slave's first reply after a timeout is held for `late_reply`, which the shorter of these do not outlast.
  const unsigned timeout = world.is_calm ? 700 : 100 + world.below(600);
  const bool shares = !world.one_in(4);
  const bool read_only = !world.is_calm && world.one_in(10);
  const bool caches = may_cache && world.one_in(2);
  const bool prefetches = caches && world.one_in(2);
  const bool merges = !world.one_in(3);
  const unsigned gap = world.below(3);
  const unsigned priority = 1 + world.below(4);
  return fmt::format(
      R"({{"units": {}, {}, "timeout_ms": {}, "share_reads": {}, "read_only": {}, "cache_ms": {},
           "prefetch": {}, "merge_reads": {}, "merge_gap": {}, "priority": {}}})",
      device, way, timeout, shares, read_only, caches ? Ledger::longest_cache / 1ms : 0, prefetches, merges, gap,
      priority);
}

std::shared_ptr<const routing::Settings> random_settings(World& world) {
  std::vector<std::string> records;
  records.reserve(all_devices.size());
  for (const DeviceId device : all_devices) records.push_back(random_record(world, device));
  records.push_back(fmt::format(R"({{"units": "41-43", "serial": 4, "timeout_ms": {}}})", 800 + world.below(2000)));
  const unsigned connections = 1 + world.below(3);
  const unsigned in_flight = 1 + world.below(4);
  const bool renews_link = world.one_in(8);
  const bool renews_line = world.one_in(8);
  const std::string text = fmt::format(
      R"({{"version": 1, "system": {{"logging": "all"}}, "ethernet": {{"listen": ["127.0.0.1:502"], "idle_timeout_s": 5}},
      "mbplus": {{"node": {}, "program_idle_s": 1, "link": {{"type": "socket", "path": "{}"}}}},
      "routes": {{"ethernet_to_mbplus": [{}], "mbplus_to_ethernet": [{{"filter": "SELF.1.13.*.*", "lookup": 1}},
          {{"filter": "SELF.1.*.*.*", "to": "127.0.1.MB3", "unit": 1}},
          {{"filter": "*.1.*.*.*", "to": "127.0.1.MB3", "unit": 1, "timeout_ms": 400}}]}},
      "lookup": [{{"index": 1, "host": "thirteen"}}],
      "devices": [{{"address": "127.0.1.11:502", "connections": {}, "max_in_flight": {}}},
                  {{"address": "127.0.1.12:502", "max_in_flight": 8, "connect_delay_ms": 5}}],
      "serial": [{{"port": 1, "device": "/slaves", "attached": "network", "baud": 115200, "gap_ms": {}, "timeout_ms": {},
                   "late_reply_ms": {}}},
                 {{"port": 2, "device": "/master", "attached": "master", "baud": 115200, "timeout_ms": {},
                   "map": {{"1": "1.1.0.0.0", "11": "SELF.1.11.0.0", "21": "0.1.21.0.0"}}}},
                 {{"port": 4, "device": "/sound", "attached": "network", "baud": 115200, "timeout_ms": 300}},
                 {{"port": 3, "device": "tcp://127.0.1.30:4001", "attached": "network", "baud": 115200, "gap_ms": 5,
                   "timeout_ms": {}, "late_reply_ms": {}}}]}})",
      bridge_node, renews_link ? "other" : "usual", fmt::join(records, ","), connections, in_flight,
      renews_line ? 6 : 5, UnrulySlaves::timeout / 1ms, UnrulySlaves::late_reply / 1ms,
      SerialMaster::bridge_timeout / 1ms, UnrulySlaves::timeout / 1ms, UnrulySlaves::late_reply / 1ms + 2);
  const config::Loaded loaded = config::load_text(text, "/chaos.json");
  if (!loaded.config) throw std::invalid_argument{loaded.diagnostics.front().to_string()};
  return std::make_shared<routing::Settings>(loaded.config->bridge);
}

class Run {
 public:
  explicit Run(unsigned seed) : world_{seed} {
    world_.runtime.latency = world_.up_to(500us);
    world_.runtime.time_per_reading = world_.up_to(5us);
    world_.runtime.names["thirteen"] = {{127, 0, 1, 13}};
    world_.runtime.silent_endpoints.insert({{{127, 0, 1, 15}}, 502});
    reconfigure();
    for (const DeviceId id : {11, 12, 13}) tcp_devices_.emplace_back(world_, ledger_, id);
    tcp_devices_.emplace_back(world_, ledger_, 16).lose_power_now_and_then();
    for (const auto& [unit, stand_in] : stand_ins) ledger_.set_places(unit, stand_in.places);
    for (int i = 0; i < 8; ++i) clients_.emplace_back(world_, ledger_, all_devices);
    add_scheduled_clients();

    world_.now_and_then(50ms, [this] { note_sound_slaves_set_aside(); });
    world_.now_and_then(100ms, [this] {
      const auto device = low_byte(11 + world_.below(4));
      if (world_.one_in(2)) return first_node_.ask({{bridge_node, 1, device, 0, 0}}, device);
      far_node_.ask({{5, bridge_node, 1, device, 0}}, device);
    });
    world_.now_and_then(2s, [this] { reconfigure(); });
    world_.now_and_then(5s, [this] { disturb_bus(); });
    world_.now_and_then(2s, [this] {
      if (const auto sessions = bridge_.sessions(); !sessions.empty()) bridge_.release_session(sessions[0].id);
    });
    world_.now_and_then(40s, [this] {
      ++world_.restarts;
      bridge_.restart();
    });
  }

  void rage(Duration duration) { world_.runtime.run_for(duration); }

  void calm_down() {
    world_.is_calm = true;
    EXPECT_TRUE(plant_->apply({.type = sim::Fault::Type::frame_errors, .rate = 0}));
    for (UnrulyTcpClient& client : clients_) client.resume_reading();
    world_.runtime.run_for(80s);  // until every node has joined, and the bridge has stopped probing the dead
    for (UnrulyTcpClient& client : clients_) client.leave();
    for (ScheduledClient& client : scheduled_clients_) client.leave();
  }

  void expect_the_promise_kept() const {
    auto breaches = ledger_.audit();
    breaches.resize(std::min<std::size_t>(breaches.size(), 10));
    EXPECT_THAT(breaches, testing::IsEmpty());
  }

  void expect_service(Duration duration) const {
    EXPECT_THAT(wrongly_set_aside_, testing::IsEmpty());
    // A restart costs the line its timeout, its clients a period, and what it had learned of them.
    const Duration useful = duration - world_.restarts * 2s;
    EXPECT_GE(ledger_.successes(41) + ledger_.successes(42), 0.7 * (useful / SoundSlaves::reply_time));
  }

  void expect_everything_released() {
    const routing::Totals totals = bridge_.totals();
    EXPECT_EQ(totals.open_requests, 0);
    EXPECT_EQ(totals.busy_data_paths + totals.busy_program_paths, 0);
    EXPECT_EQ(totals.queued_for_mbplus + totals.queued_for_ethernet + totals.queued_for_serial, 0);
    EXPECT_TRUE(bridge_.sessions().empty());
    EXPECT_EQ(world_.runtime.open_streams(), 8) << "only both ends of four serial lines stay";
    const bus::StatisticsBlock statistics = bridge_.link_status().statistics.value();
    EXPECT_EQ(statistics[bus::word::busy_master_paths], 0);
    EXPECT_EQ(statistics[bus::word::busy_slave_paths], 0);
    EXPECT_EQ(statistics[bus::word::program_sessions], 0);
    for (const UnrulyNode* node : {&first_node_, &second_node_, &far_node_}) {
      EXPECT_EQ(node->statistics()[bus::word::busy_slave_paths], 0) << "a path is still held at a destination";
    }
  }

  void expect_only_the_dead_on_their_backups() const {
    for (const routing::FailoverReport& failover : bridge_.failovers()) {
      EXPECT_TRUE(!failover.is_on_backup || failover.main.starts_with("127.0.1.14"))
          << failover.main << ": " << failover.cause;
    }
  }

  void expect_every_live_device_to_answer() {
    reconfigure();
    test::TcpTestClient client{world_.runtime, {{{127, 0, 0, 1}}, 502}};
    world_.runtime.run_for(1s);
    for (const DeviceId device : live_devices)
      EXPECT_EQ(client.ask(device, "03 0000 0002").substr(0, 2), "03")
          << +device << ": " << bridge_.latest_failures().back().failure->to_string();
  }

  const Ledger& ledger() const { return ledger_; }

 private:
  void reconfigure() { EXPECT_TRUE(bridge_.apply(random_settings(world_))); }

  /// Together they ask for 2 to 10 times what their line carries.
  void add_scheduled_clients() {
    const unsigned clients = 4 + world_.below(30);
    const Duration period = clients * SoundSlaves::reply_time / (2 + world_.below(9));
    for (unsigned i = 0; i < clients; ++i) {
      const Duration patience = world_.one_in(2) ? 1h : 500ms * (1 + world_.below(2));
      scheduled_clients_.emplace_back(world_, ledger_, overloaded_devices, ScheduledClient::Schedule{period, patience});
    }
  }

  void note_sound_slaves_set_aside() {
    for (const routing::DestinationReport& destination : bridge_.destinations()) {
      const bool is_sound = destination.name.ends_with("slave 41") || destination.name.ends_with("slave 42");
      if (is_sound && destination.health == "suspect") wrongly_set_aside_.insert(destination.name);
    }
  }

  void disturb_bus() {
    using Type = sim::Fault::Type;
    const auto for_a_moment = [this](const sim::Fault& begin, const sim::Fault& end) {
      if (plant_->apply(begin)) world_.after(world_.up_to(1s), [this, end] { EXPECT_TRUE(plant_->apply(end)); });
    };
    if (!world_.one_in(4)) return for_a_moment({.type = Type::frame_errors, .rate = 0.1}, {.type = Type::frame_errors});
    if (world_.one_in(4)) return for_a_moment({.type = Type::cable_cut}, {.type = Type::cable_repair});
    const sim::Place place{0, std::array<bus::NodeAddress, 5>{1, 2, 5, 6, bridge_node}[world_.below(5)]};
    for_a_moment({Type::node_off, place}, {Type::node_on, place});
  }

  World world_;
  Ledger ledger_{world_};
  std::shared_ptr<sim::LivePlant> plant_ = start_plant(world_);
  UnrulyNode first_node_{world_, ledger_, plant_, {0, 1}, 1};
  UnrulyNode second_node_{world_, ledger_, plant_, {0, 2}, 2};
  UnrulyNode far_node_{world_, ledger_, plant_, {1, 3}, 3};
  UnrulySlaves slaves_{world_, ledger_, "/slaves"};
  UnrulySlaves remote_slaves_{world_, ledger_, Endpoint{{{127, 0, 1, 30}}, 4001}};
  SoundSlaves sound_slaves_{world_, ledger_, "/sound", 43};
  SerialMaster master_{world_, ledger_, "/master", {1, 11, 21}};
  std::list<UnrulyTcpDevice> tcp_devices_;
  std::list<UnrulyTcpClient> clients_;
  std::list<ScheduledClient> scheduled_clients_;
  std::set<std::string> wrongly_set_aside_;
  routing::Bridge bridge_{world_.runtime, [this](io::Runtime& runtime, const link::Settings& settings, auto& host) {
                            if (std::holds_alternative<link::NoneSettings>(settings.link)) {
                              return link::make_link(runtime, settings, host);
                            }
                            return link::join_plant(plant_, {0, settings.node}, host);
                          }};
};

unsigned from_environment(const char* name, unsigned otherwise) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::stoul(text) : otherwise;
}

TEST(WholeBridge, EveryRequestGetsItsOwnAnswerOnceAndEverythingIsReleased) {
  const unsigned first = from_environment("MBP_SEED", 1);
  std::size_t requests = 0;
  std::map<DeviceId, std::size_t> successes, by_backup;
  for (unsigned seed = first; seed < first + from_environment("MBP_SEEDS", 5) && !HasFailure(); ++seed) {
    SCOPED_TRACE(fmt::format("replay with MBP_SEED={} MBP_SEEDS=1", seed));
    chaos::Run run{seed};
    run.rage(20s);
    run.calm_down();
    run.expect_the_promise_kept();
    run.expect_service(20s);
    run.expect_everything_released();
    run.expect_only_the_dead_on_their_backups();
    run.expect_every_live_device_to_answer();
    requests += run.ledger().requests();
    for (const DeviceId device : live_devices) successes[device] += run.ledger().successes(device);
    for (const auto& [unit, stand_in] : stand_ins) {
      if (stand_in.places.size() > 1) by_backup[unit] += run.ledger().successes(unit, stand_in.places[1].device);
    }
  }
  fmt::print("{} requests; successes by device: {}; by backup: {}\n", requests, successes, by_backup);
  // A bridge that refused everything would keep the promise too.
  for (const auto& [device, count] : successes) EXPECT_GT(count, requests / 400) << +device;
  EXPECT_GT(by_backup[54], 0);
  if (from_environment("MBP_SEEDS", 5) < 5) return;  // in one run, a main destination may never fail
  for (const auto& [unit, count] : by_backup) EXPECT_GT(count, 0) << +unit;
}

}  // namespace
}  // namespace mbp::chaos
