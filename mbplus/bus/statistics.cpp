#include "mbplus/bus/statistics.h"

#include "modbus/functions.h"

namespace mbp::bus {
namespace {

struct FigureName {
  std::string_view name;
  std::string_view label;
};

constexpr std::array<FigureName, 20> counter_names{{
    {"deferrals", "Transmissions deferred"},
    {"receive_overruns", "Receive overruns"},
    {"repeated_commands", "Repeated commands received"},
    {"frame_size_errors", "Frame size errors"},
    {"collisions", "Collisions"},
    {"alignment_errors", "Alignment errors"},
    {"crc_errors", "CRC errors"},
    {"bad_lengths", "Bad packet lengths"},
    {"bad_addresses", "Bad link addresses"},
    {"transmit_underruns", "Transmit underruns"},
    {"bad_internal_lengths", "Bad internal packet lengths"},
    {"bad_mac_functions", "Bad MAC functions"},
    {"retries", "Retries"},
    {"failures", "Failed transmissions"},
    {"good_packets", "Good packets received"},
    {"no_responses", "No response received"},
    {"exceptions", "Exception responses received"},
    {"unexpected_paths", "Unexpected paths"},
    {"unexpected_responses", "Unexpected responses"},
    {"forgotten_transactions", "Forgotten transactions"},
}};

constexpr std::array<FigureName, 4> path_group_names{{
    {"data_master", "Data master"},
    {"data_slave", "Data slave"},
    {"program_master", "Program master"},
    {"program_slave", "Program slave"},
}};

constexpr std::size_t statistics_bytes = 2 * std::tuple_size_v<StatisticsBlock>;

std::uint8_t byte_in(const StatisticsBlock& block, std::size_t first, std::size_t index) {
  const auto both = block[first + index / 2];
  return index % 2 == 0 ? low_byte(both) : high_byte(both);
}

std::string node_type_text(unsigned type) {
  constexpr std::array names{"unknown", "controller", "Modbus bridge", "host adapter", "Bridge Plus", "peer I/O"};
  return names[type < names.size() ? type : 0];
}

void describe_bit_maps(const StatisticsBlock& block, std::vector<NamedStatistic>& figures) {
  const auto add_paths = [&](std::string name, std::string label, std::uint8_t bits) {
    const NodeSet paths{bits};
    figures.push_back({std::move(name), std::move(label), paths.count(), to_string(paths)});
  };
  const auto add_nodes = [&](std::string name, std::string label, std::size_t first) {
    const auto nodes = nodes_at(block, first);
    figures.push_back({std::move(name), std::move(label), nodes.count(), to_string(nodes)});
  };
  add_nodes("active_nodes", "Active nodes", word::active_nodes);
  add_nodes("token_nodes", "Nodes seen with the token", word::token_nodes);
  add_nodes("global_data_nodes", "Nodes sending global data", word::global_data_nodes);
  add_paths("failed_data_master_paths", "Failed data master paths", low_byte(block[word::failed_master_paths]));
  add_paths("failed_program_master_paths", "Failed program master paths", high_byte(block[word::failed_master_paths]));
  add_paths("busy_data_master_paths", "Busy data master paths", low_byte(block[word::busy_master_paths]));
  add_paths("busy_program_master_paths", "Busy program master paths", high_byte(block[word::busy_master_paths]));
  add_paths("busy_data_slave_paths", "Busy data slave paths", low_byte(block[word::busy_slave_paths]));
  add_paths("busy_program_slave_paths", "Busy program slave paths", high_byte(block[word::busy_slave_paths]));
  add_paths("connected_program_paths", "Connected program master paths", low_byte(block[word::program_sessions]));
}

}  // namespace

std::string_view name_of(MacState state) {
  constexpr std::array names{"power_up",   "monitor_offline", "duplicate_offline", "idle",
                             "use_token",  "work_response",   "pass_token",        "solicit_response",
                             "check_pass", "claim_token",     "claim_response"};
  const auto index = static_cast<std::size_t>(state);
  return index < names.size() ? names[index] : "unknown";
}

std::string_view name_of(PeerStatus status) {
  switch (status) {
    case PeerStatus::monitoring:
      return "monitoring";
    case PeerStatus::normal:
      return "normal";
    case PeerStatus::never_gets_token:
      return "never_gets_token";
    case PeerStatus::sole_station:
      return "sole_station";
    case PeerStatus::duplicate_station:
      return "duplicate_station";
  }
  return "unknown";
}

LedPattern led_pattern(PeerStatus status) {
  switch (status) {
    case PeerStatus::monitoring:
      return {1, 1000, "listening to the network before it joins"};
    case PeerStatus::normal:
      return {6, 1000, "in the ring, passing the token"};
    case PeerStatus::never_gets_token:
      return {2, 2600, "hears other nodes, but never gets the token"};
    case PeerStatus::sole_station:
      return {3, 2600, "hears no other node; check the cable, and that the others are on"};
    case PeerStatus::duplicate_station:
      return {4, 2600, "silent, because another node has its address"};
  }
  return {0, 1000, "unknown"};
}

void put_bytes(StatisticsBlock& block, std::size_t first, ByteView bytes) {
  for (std::size_t i = 0; i < bytes.size(); ++i) block[first + i / 2] |= bytes[i] << (i % 2 * 8);
}

void put_nodes(StatisticsBlock& block, std::size_t first, const NodeSet& nodes) {
  for (std::size_t i = 0; i < 4; ++i) block[first + i] = static_cast<std::uint16_t>(nodes.to_ullong() >> (16 * i));
}

NodeSet nodes_at(const StatisticsBlock& block, std::size_t first) {
  NodeSet nodes;
  for (std::size_t i = 0; i < 4; ++i) nodes |= NodeSet{block[first + i]} << (16 * i);
  return nodes;
}

std::vector<NamedStatistic> describe(const StatisticsBlock& block) {
  const std::uint16_t version = block[word::version] & 0x0FFF;  // the other bits are flags
  std::vector<NamedStatistic> figures{
      {"node_type", "Node type", block[word::node_type], node_type_text(block[word::node_type])},
      {"version", "Software version", version, fmt::format("{:X}.{:02X}", high_byte(version), low_byte(version))},
      {"address", "Node address", block[word::address]},
      {"mac_state", "MAC state", block[word::mac_state],
       std::string{name_of(static_cast<MacState>(block[word::mac_state]))}},
      {"peer_status", "Peer status", block[word::peer_status],
       std::string{name_of(static_cast<PeerStatus>(block[word::peer_status]))}},
      {"tokens_received", "Tokens received", block[word::tokens_received], "", UINT16_MAX},
      {"rotation_ms", "Token rotation time (ms)", block[word::rotation_ms]},
  };
  describe_bit_maps(block, figures);
  for (std::size_t i = 0; i < counter_names.size(); ++i) {
    const auto& [name, label] = counter_names[i];
    figures.push_back({std::string{name}, std::string{label}, byte_in(block, word::counters, i), "", UINT8_MAX, true});
  }
  for (std::size_t i = 0; i < path_group_names.size() * paths_per_kind; ++i) {
    const auto& [name, label] = path_group_names[i / paths_per_kind];
    const auto number = i % paths_per_kind + 1;
    figures.push_back({fmt::format("{}_{}_transactions", name, number),
                       fmt::format("{} path {} transactions", label, number),
                       byte_in(block, word::data_master_transactions, i), "", UINT8_MAX});
  }
  return figures;
}

modbus::Pdu get_statistics_request() {
  return {modbus::function::diagnostics, 0x00, 0x15, 0x00, 0x03};
}

modbus::Pdu clear_statistics_request() {
  return {modbus::function::diagnostics, 0x00, 0x15, 0x00, 0x04};
}

modbus::Pdu statistics_reply(const StatisticsBlock& block) {
  auto reply = get_statistics_request();
  reply.append_word(statistics_bytes);
  for (const auto value : block) reply.append_word(value);
  return reply;
}

Expected<StatisticsBlock> parse_statistics_reply(const modbus::Pdu& reply) {
  if (reply.size() >= 2 && reply.is_exception()) return fail("the node answered with exception {:02X}", reply[1]);
  const auto request = get_statistics_request();
  const auto shortest = request.size() + statistics_bytes;
  if (reply.size() < shortest || reply.size() > shortest + 2 ||
      modbus::Pdu{reply.bytes().first(request.size())} != request) {
    return fail("the reply of {} bytes is not a statistics block", reply.size());
  }
  StatisticsBlock block{};
  for (std::size_t i = 0; i < block.size(); ++i) block[i] = reply.word(reply.size() - statistics_bytes + 2 * i);
  return block;
}

}  // namespace mbp::bus
