#pragma once

#include <unordered_map>

#include "routing/engine/pipeline.h"
#include "routing/observers/journal/batch.h"

namespace mbp::routing {

/// Keeps every write until the journal takes it. If that takes too long, the last quarter of the room is only for
/// those who have written little.
class WriteBuffer {
 public:
  static constexpr std::size_t max_writes = 1 << 17;
  static constexpr std::size_t max_bytes = 8 << 20;
  static constexpr std::size_t max_parties = 1 << 14;
  /// Writes of one client to one address that the last quarter takes.
  static constexpr std::uint8_t few_writes = 8;
  /// And of one client in all.
  static constexpr std::uint16_t late_share = 4096;

  void set_enabled(bool enabled) { is_enabled_ = enabled; }
  /// `target` is where it went, or would have gone.
  void on_finished(const Request& request, const Target& target, const modbus::Outcome& outcome, TimePoint now);
  /// For one whose end the journal will not see, since the bridge stops.
  void on_left_open(const Request& request, TimePoint now);
  WriteBatch take();

 private:
  /// `asked` has the client's addresses.
  void add(const Request& request, const modbus::Pdu& asked, const Target& target, WriteBatch::Result result,
           TimePoint now);
  bool has_room(const Origin& writer, std::uint64_t party_key, const modbus::Pdu& asked);
  std::uint16_t party_of(std::uint64_t key, const Request& request, const Target& target, std::int32_t shift);

  bool is_enabled_ = false;
  WriteBatch batch_;
  std::unordered_map<std::uint64_t, std::uint16_t> parties_;
  /// How many writes the last quarter has taken, by a hash of party and address. Empty until it is needed.
  std::vector<std::uint8_t> late_writes_;
  /// Likewise, by a hash of the client.
  std::vector<std::uint16_t> late_shares_;
};

}  // namespace mbp::routing
