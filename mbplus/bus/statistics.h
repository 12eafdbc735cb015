#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "mbplus/bus/path.h"
#include "modbus/pdu.h"

namespace mbp::bus {

enum class MacState : std::uint8_t {
  power_up,
  monitor_offline,
  duplicate_offline,
  idle,
  use_token,
  work_response,
  pass_token,
  solicit_response,
  check_pass,
  claim_token,
  claim_response,
};

enum class PeerStatus : std::uint8_t {
  monitoring = 0,
  normal = 32,
  never_gets_token = 64,
  sole_station = 96,
  duplicate_station = 128,
};

/// How the green light of a node flashes.
struct LedPattern {
  int flashes = 0;   ///< in one cycle
  int cycle_ms = 0;  ///< with the pause
  std::string_view meaning;
};

std::string_view name_of(MacState state);
std::string_view name_of(PeerStatus status);
LedPattern led_pattern(PeerStatus status);

/// The 54 words that every node keeps.
using StatisticsBlock = std::array<std::uint16_t, 54>;

enum class NodeType : std::uint8_t { controller = 1, modbus_bridge, host, bridge_plus, peer_io };

/// The one-byte counters of words 13 to 22, low byte first.
enum class Counter : std::uint8_t {
  deferrals,
  receive_overruns,
  repeated_commands,
  frame_size_errors,
  collisions,
  alignment_errors,
  crc_errors,
  bad_lengths,
  bad_addresses,
  transmit_underruns,
  bad_internal_lengths,
  bad_mac_functions,
  retries,
  failures,
  good_packets,
  no_responses,
  exceptions,
  unexpected_paths,
  unexpected_responses,
  forgotten_transactions,
};

/// They wrap at 256, as a real node's do.
struct Counters {
  std::array<std::uint8_t, 20> values{};

  void count(Counter counter) { ++values[static_cast<std::size_t>(counter)]; }
  std::uint8_t operator[](Counter counter) const { return values[static_cast<std::size_t>(counter)]; }
};

/// Where things stand in the block.
namespace word {
constexpr std::size_t node_type = 0;
constexpr std::size_t version = 1;
constexpr std::size_t address = 2;
constexpr std::size_t mac_state = 3;
constexpr std::size_t peer_status = 4;
constexpr std::size_t tokens_received = 5;
constexpr std::size_t rotation_ms = 6;
constexpr std::size_t failed_master_paths = 7;
constexpr std::size_t busy_master_paths = 8;
constexpr std::size_t busy_slave_paths = 9;
constexpr std::size_t program_sessions = 12;
constexpr std::size_t counters = 13;
constexpr std::size_t active_nodes = 23;
constexpr std::size_t token_nodes = 27;
constexpr std::size_t global_data_nodes = 31;
constexpr std::size_t data_master_transactions = 38;
constexpr std::size_t data_slave_transactions = 42;
constexpr std::size_t program_master_transactions = 46;
constexpr std::size_t program_slave_transactions = 50;
}  // namespace word

/// Packs bytes two to a word from `first` on, low byte first.
void put_bytes(StatisticsBlock& block, std::size_t first, ByteView bytes);
void put_nodes(StatisticsBlock& block, std::size_t first, const NodeSet& nodes);
NodeSet nodes_at(const StatisticsBlock& block, std::size_t first);

/// One figure of the block, for people.
struct NamedStatistic {
  std::string name;   ///< snake_case, fixed
  std::string label;  ///< in plain words
  std::uint64_t value = 0;
  std::string text;               ///< the value in words, where a number says little: a state, a list of nodes
  std::uint32_t wraps_after = 0;  ///< a counter's highest value, after which it starts again at 0
  bool is_cleared = false;        ///< by a clear of the statistics
};

std::vector<NamedStatistic> describe(const StatisticsBlock& block);

modbus::Pdu get_statistics_request();
modbus::Pdu clear_statistics_request();
/// The request's five bytes, a byte count as a word (006C), then the 54 words.
modbus::Pdu statistics_reply(const StatisticsBlock& block);
/// Also takes a byte count of one byte, or none.
Expected<StatisticsBlock> parse_statistics_reply(const modbus::Pdu& reply);

}  // namespace mbp::bus
