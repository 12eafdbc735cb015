#include "routing/engine/shared_reads.h"

#include <algorithm>

#include "routing/engine/prefetch.h"

namespace mbp::routing {
namespace {

/// Its block, if that may be read as a part of another.
std::optional<Block> mergeable_block(const Request& read) {
  if (!read.binding.merge_reads || !read.is_shareable() || read.goes_alone || read.is_doubtful) return std::nullopt;
  return block_read_by(read.pdu.bytes());
}

}  // namespace

std::optional<modbus::Pdu> SharedReads::find_cached(const Request& read, TimePoint now) const {
  if (read.binding.cache == 0ms || read.is_write() || !modbus::is_plain_read(read.pdu)) return std::nullopt;
  const ReadCache::Generation generation = read.destination->generation;
  const TimePoint oldest = now - read.binding.cache;
  if (const auto part = mergeable_block(read)) {
    const ReadCache::Entry* entry = cache_.find_covering(generation, *part, oldest);
    if (entry != nullptr && entry->block) return part_of(*entry->block, entry->reply, *part);
  }
  const ReadCache::Entry* entry = cache_.find(generation, read_key(read.pdu), oldest);
  return entry != nullptr ? std::optional{entry->reply} : std::nullopt;
}

bool SharedReads::may_join(const Request& read, const SentTrip& trip, TimePoint now) {
  const Destination& destination = *read.destination;
  const bool is_fresh = trip.generation == destination.generation && trip.sent >= now - read.binding.cache;
  if (&trip.destination != &destination || !is_fresh || !trip.is_repeatable || trip.is_doubtful) return false;
  if (trip.pdu == read.pdu) return read.is_shareable();
  const auto whole = block_read_by(trip.pdu.bytes());
  const auto part = mergeable_block(read);
  return whole && part && may_answer(*whole, *part, destination.boundaries, now);
}

void SharedReads::add_waiting(Request& request) {
  if (request.is_shareable()) waiting_.insert(request);
}

void SharedReads::remove_waiting(Request& request) {
  if (request.in_waiting_reads.is_linked()) waiting_.erase(waiting_.iterator_to(request));
}

const Request* SharedReads::find_same(const Request& read) const {
  if (waiting_.empty() || !read.is_shareable()) return nullptr;
  const auto found = waiting_.lower_bound(KeyOf{}(read));
  return found != waiting_.end() && KeyOf{}(*found) == KeyOf{}(read) ? &*found : nullptr;
}

modbus::Pdu SharedReads::plan(const Request& request, TimePoint now) const {
  const auto wanted = mergeable_block(request);
  if (!wanted || request.is_prefetch) return request.pdu;
  const Destination& destination = *request.destination;
  std::uint16_t gap = request.binding.merge_gap;
  // On a full wire nothing is read ahead, so this trip brings what would have been. Otherwise it would stay full.
  const bool reads_ahead = request.binding.prefetches() && destination.prefetch;
  std::vector<Block> blocks = reads_ahead ? destination.prefetch->polled().mergeable(now, gap) : std::vector<Block>{};
  blocks.push_back(*wanted);

  const auto [lowest, highest] = keys_near(*wanted);
  const std::size_t most = blocks.size() + max_neighbours;
  const auto end = waiting_.upper_bound(KeyOf::type{&destination, highest});
  for (auto other = waiting_.lower_bound(KeyOf::type{&destination, lowest}); other != end && blocks.size() < most;
       ++other) {
    const auto block = mergeable_block(*other);
    if (!block || other->is_prefetch) continue;
    gap = std::min(gap, other->binding.merge_gap);
    if (*block != blocks.back()) blocks.push_back(*block);
  }
  if (blocks.size() == 1) return request.pdu;
  for (const Block& read : plan_reads(std::move(blocks), gap, destination.boundaries, now)) {
    if (may_answer(read, *wanted, destination.boundaries, now)) return read_request(read);
  }
  return request.pdu;
}

std::vector<Request*> SharedReads::answered_with(const Request& request, const modbus::Pdu& asked, TimePoint now) {
  std::vector<Request*> found;
  if (waiting_.empty() || !request.is_shareable()) return found;
  const Destination* destination = request.destination;
  const auto whole = mergeable_block(request) ? block_read_by(asked.bytes()) : std::nullopt;
  const auto [lowest, highest] = whole ? keys_near(*whole) : std::pair{read_key(asked), read_key(asked)};
  const auto end = waiting_.upper_bound(KeyOf::type{destination, highest});
  for (auto other = waiting_.lower_bound(KeyOf::type{destination, lowest}); other != end; ++other) {
    const auto part = mergeable_block(*other);
    if (other->pdu == asked || (whole && part && may_answer(*whole, *part, destination->boundaries, now))) {
      found.push_back(&*other);
    }
  }
  return found;
}

bool SharedReads::keep(const SentTrip& trip, const modbus::Pdu& reply) {
  if (!modbus::is_plain_read(trip.pdu)) return true;
  if (trip.finds_odd(reply)) return !trip.is_merged;
  Destination& destination = trip.destination;
  auto block = block_read_by(trip.pdu.bytes());
  if (block && !can_be_split(*block, reply)) block.reset();
  if (trip.is_merged && !block) return false;
  if (block) destination.boundaries.note_answered(*block);
  if (trip.is_for_cache && trip.generation == destination.generation && !reply.is_exception()) {
    cache_.store(trip.generation, read_key(trip.pdu), reply, trip.sent, block);
  }
  return true;
}

void SharedReads::note_failed(const SentTrip& trip, TimePoint now) {
  Destination& destination = trip.destination;
  const auto read = block_read_by(trip.pdu.bytes());
  if (!read) return;
  std::uint16_t gap = 0;
  auto parts = destination.prefetch ? destination.prefetch->polled().mergeable(now, gap) : std::vector<Block>{};
  parts.insert(parts.end(), trip.parts.begin(), trip.parts.end());
  std::erase_if(parts, [&](const Block& part) { return !read->contains(part); });
  destination.boundaries.note_failed(*read, parts, now);
}

modbus::Pdu SharedReads::reply_for(const Request& waiter, const SentTrip& trip, const modbus::Pdu& reply) {
  const auto whole = block_read_by(trip.pdu.bytes());
  const auto part = block_read_by(waiter.pdu.bytes());
  return whole && part && part != whole ? part_of(*whole, reply, *part) : reply;
}

}  // namespace mbp::routing
