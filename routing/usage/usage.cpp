#include "routing/usage/usage.h"

#include <algorithm>

namespace mbp::routing {
namespace {

UsageSubject subject_of(const FinishedRequest& finished) {
  using enum UsageSubject::Kind;
  const RequestHead& request = finished.request;
  if (const auto block = block_read_by(request.bytes())) {
    return {finished.client, finished.unit, read, request.function(), block};
  }
  if (const auto block = block_claimed_by(request.bytes()); block && block->count > 0) {
    return {finished.client, finished.unit, write, request.function(), block};
  }
  return {finished.client, finished.unit, other, request.function(), std::nullopt};
}

UsageCounts counts_of(const FinishedRequest& finished) {
  using enum FinishedRequest::End;
  if (finished.end == unanswered) return {.requests = 1, .unanswered = 1, .request_bytes = finished.request.size()};
  return {.requests = 1,
          .exceptions = finished.end == exception ? 1U : 0U,
          .request_bytes = finished.request.size(),
          .reply_bytes = finished.reply_size,
          .reply_time = finished.reply_time};
}

/// One step of FNV-1a, taken a word at a time.
std::uint64_t mixed(std::uint64_t hash, std::uint64_t word) {
  return (hash ^ word) * 0x100000001B3;
}

std::uint64_t mixed(std::uint64_t hash, ByteView bytes) {
  for (const std::uint8_t byte : bytes) hash = mixed(hash, byte);
  return hash;
}

}  // namespace

std::string UsageClient::to_string() const {
  return side == Entrance::ethernet ? address.to_string() : Origin{.side = side, .number = number}.to_string();
}

RequestHead::RequestHead(ByteView request) : size_{static_cast<std::uint16_t>(request.size())} {
  std::copy_n(request.begin(), std::min(request.size(), kept), bytes_.begin());
}

modbus::Pdu RequestHead::padded() const {
  modbus::Pdu request{bytes()};
  while (request.size() < std::min(size(), modbus::max_pdu_size)) request.append_byte(0);
  return request;
}

void FinishedRequest::set_reply(ByteView reply, TimePoint time) {
  end = !reply.empty() && (reply[0] & modbus::exception_flag) != 0 ? End::exception : End::reply;
  reply_time = std::max(time - arrival, Duration{});
  reply_size = reply.size();
}

UsageCounts& UsageCounts::operator+=(const UsageCounts& other) {
  requests += other.requests;
  exceptions += other.exceptions;
  unanswered += other.unanswered;
  request_bytes += other.request_bytes;
  reply_bytes += other.reply_bytes;
  reply_time += std::min(other.reply_time, Duration::max() - reply_time);
  return *this;
}

std::size_t TargetHash::operator()(const Target& target) const {
  const std::uint64_t kind = mixed(0, target.index());
  if (const auto* path = std::get_if<bus::Path>(&target)) return mixed(kind, path->bytes);
  if (const auto* serial = std::get_if<SerialTarget>(&target)) return mixed(kind, serial->port << 8 | serial->slave);
  const auto* device = std::get_if<DeviceTarget>(&target);
  if (device == nullptr) return kind;
  const std::uint64_t host =
      device->name.empty() ? mixed(kind, device->address.bytes()) : std::hash<std::string>{}(device->name);
  return mixed(host, device->port << 8 | device->unit);
}

std::size_t Usage::KeyTraits::hash(const UsageSubject& subject, const Target& destination) {
  const Block block = subject.block.value_or(Block{});
  std::uint64_t hash = mixed(TargetHash{}(destination), subject.client.address.bytes());
  hash = mixed(hash, subject.client.number << 16 | subject.unit.value_or(0) << 8 | subject.function);
  return mixed(hash, std::uint64_t{block.count} << 16 | block.first);
}

void Usage::add(const Target& destination, const FinishedRequest& request) {
  const UsageCounts counts = counts_of(request);
  const TimePoint time = std::max(request.arrival, start_);
  total_ += counts;
  count_towards_peak(time);

  UsageSubject subject = subject_of(request);
  Entry* entry = entry_for(subject, destination, subject.block ? max_block_rows : max_rows, time);
  if (entry == nullptr) {
    ++unlisted_;
    subject.block.reset();
    entry = entry_for(subject, destination, max_rows, time);
    if (entry == nullptr) return;
  }
  entry->counts += counts;
  entry->latest = request.request;
  entry->inbound = request.inbound;
  // Requests come in the order in which they end, so an earlier one may follow a later one.
  entry->last = std::max(entry->last, time);
  if (window_ && time - entry->current.first >= *window_) entry->previous = std::exchange(entry->current, {time, 0});
  entry->current = {std::min(entry->current.first, time), entry->current.requests + 1};
}

Usage::Entry* Usage::entry_for(const UsageSubject& subject, const Target& destination, std::size_t limit,
                               TimePoint now) {
  if (const auto known = entries_.find(KeyView{subject, destination}); known != entries_.end()) return &known->second;
  if (entries_.size() >= limit) drop_stale_rows(now);
  if (entries_.size() >= limit) return nullptr;
  return &entries_.emplace(Key{subject, destination}, Entry{.last = now, .current = {now, 0}}).first->second;
}

void Usage::drop_stale_rows(TimePoint now) {
  if (!window_ || now < next_sweep_) return;
  next_sweep_ = now + *window_;
  std::erase_if(entries_, [now](const auto& row) { return now - row.second.last >= stale_after; });
}

void Usage::count_towards_peak(TimePoint time) {
  if (latest_span_.requests == 0 || time - latest_span_.first >= peak_span) latest_span_ = {time, 0};
  peak_requests_ = std::max(peak_requests_, ++latest_span_.requests);
}

UsageRow Usage::row_of(const Key& key, const Entry& entry, TimePoint now) const {
  UsageRow row{key.subject, key.destination, entry.counts, entry.latest, entry.last};
  row.inbound = entry.inbound;
  const TimePoint first = entry.previous.requests > 0 ? entry.previous.first : entry.current.first;
  const std::uint64_t requests = entry.previous.requests + entry.current.requests;
  if (requests > 1) row.interval = (entry.last - first) / static_cast<Duration::rep>(requests - 1);

  const double interval = to_seconds(row.interval.value_or(Duration{}));
  const double unused = to_seconds(now - entry.last);
  if (window_ && unused > std::max(to_seconds(*window_), 2 * interval)) return row;

  // Counting the requests of a few intervals is off by up to one, so a poll that ran all the time goes by its interval.
  const TimePoint from = window_ ? std::max(start_, std::min(first, now - *window_)) : start_;
  const bool ran_throughout = requests > 2 && std::max(to_seconds(first - from), unused) < 1.5 * interval;
  row.per_s = ran_throughout ? 1 / interval : static_cast<double>(requests) / std::max(to_seconds(now - from), 1.0);
  return row;
}

UsageReport Usage::report(TimePoint now) const {
  UsageReport report{.from = start_, .until = now, .total = total_, .unlisted = unlisted_};
  if (now - start_ >= peak_span) report.peak_per_s = static_cast<double>(peak_requests_) / to_seconds(peak_span);
  report.rows.reserve(entries_.size());
  for (const auto& [key, entry] : entries_) report.rows.push_back(row_of(key, entry, now));
  return report;
}

}  // namespace mbp::routing
