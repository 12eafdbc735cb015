#include "routing/reads/blocks.h"

#include <algorithm>
#include <array>
#include <tuple>

#include "modbus/functions.h"

namespace mbp::routing {
namespace {

/// Leaves the blocks that no other contains, in order. Within a table, both their starts and their ends then rise.
void keep_outermost(std::vector<Block>& blocks) {
  std::ranges::sort(blocks, {}, [](const Block& block) { return std::tuple{block.table, block.first, -block.count}; });
  std::size_t kept = 0;
  for (const Block block : blocks) {
    if (kept == 0 || !blocks[kept - 1].contains(block)) blocks[kept++] = block;
  }
  blocks.resize(kept);
}

/// The best way to read the first so many blocks.
struct PartialCover {
  std::size_t reads = 0;
  std::size_t addresses = 0;
  std::size_t last_read_from = 0;  ///< the block with which its last read starts

  bool beats(const PartialCover& other) const {
    return std::tie(reads, addresses) < std::tie(other.reads, other.addresses);
  }
};

}  // namespace

std::string_view name_of(Table table) {
  constexpr std::array<std::string_view, 4> names{"coils", "discrete_inputs", "holding_registers", "input_registers"};
  return names[static_cast<std::size_t>(table) - 1];
}

std::optional<Block> block_read_by(ByteView request) {
  if (request.size() != 5 || request[0] < 1 || request[0] > 4) return std::nullopt;
  const Block block{static_cast<Table>(request[0]), word_at(request, 1), word_at(request, 3)};
  if (block.count == 0 || block.count > max_read_count(block.table) || block.end() > 0x10000) return std::nullopt;
  return block;
}

std::optional<Block> block_claimed_by(ByteView write) {
  const auto layout = write.empty() ? std::nullopt : modbus::write_layout(write[0]);
  if (!layout || write.size() < layout->address_at + 4) return std::nullopt;
  return Block{layout->writes_coils ? Table::coils : Table::holding_registers, word_at(write, layout->address_at),
               layout->fixed_size ? std::uint16_t{1} : word_at(write, layout->address_at + 2)};
}

modbus::Pdu read_request(const Block& block) {
  return {static_cast<std::uint8_t>(block.table), high_byte(block.first), low_byte(block.first), high_byte(block.count),
          low_byte(block.count)};
}

std::vector<Block> cover(std::vector<Block> blocks, std::uint16_t gap) {
  keep_outermost(blocks);

  std::vector<PartialCover> best(blocks.size() + 1);
  for (std::size_t last = 0; last < blocks.size(); ++last) {
    const Block& top = blocks[last];
    best[last + 1] = {best[last].reads + 1, best[last].addresses + top.count, last};
    std::uint32_t unasked = 0;
    for (std::size_t from = last; from-- > 0 && blocks[from].table == top.table;) {
      const std::uint32_t next_starts = blocks[from + 1].first;
      unasked += next_starts - std::min(next_starts, blocks[from].end());
      const std::uint32_t count = top.end() - blocks[from].first;
      if (unasked > gap || count > max_read_count(top.table)) break;
      const PartialCover merged{best[from].reads + 1, best[from].addresses + count, from};
      if (merged.beats(best[last + 1])) best[last + 1] = merged;
    }
  }

  std::vector<Block> reads(best.back().reads);
  for (std::size_t end = blocks.size(); end > 0; end = best[end].last_read_from) {
    const Block& bottom = blocks[best[end].last_read_from];
    const auto count = static_cast<std::uint16_t>(blocks[end - 1].end() - bottom.first);
    reads[best[end].reads - 1] = {bottom.table, bottom.first, count};
  }
  return reads;
}

}  // namespace mbp::routing
