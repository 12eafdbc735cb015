#pragma once

#include <array>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "base/time.h"
#include "routing/reads/blocks.h"
#include "routing/rules/origin.h"

/// Who asks what of whom, and how often. The running bridge and the survey of a capture feed the same model.
namespace mbp::routing {

/// A client without its TCP port, so that one that reconnects stays the same.
struct UsageClient {
  Entrance side = Entrance::ethernet;
  IpAddress address;        ///< on Ethernet
  std::uint8_t number = 0;  ///< the MB+ node or the serial port

  std::string to_string() const;
  auto operator<=>(const UsageClient&) const = default;
};

/// The start of a request, which holds its function and addresses, and the size of all of it.
class RequestHead {
 public:
  static constexpr std::size_t kept = 12;

  RequestHead() = default;
  explicit RequestHead(ByteView request);

  std::uint8_t function() const { return bytes_[0]; }
  ByteView bytes() const { return ByteView{bytes_}.first(std::min<std::size_t>(size_, kept)); }
  std::size_t size() const { return size_; }
  /// The request, with zeros for what was not kept.
  modbus::Pdu padded() const;

 private:
  std::array<std::uint8_t, kept> bytes_{};
  std::uint16_t size_ = 0;
};

struct FinishedRequest {
  enum class End { reply, exception, unanswered };

  UsageClient client;
  std::optional<modbus::UnitId> unit;  ///< as the client named it
  RequestHead request;
  TimePoint arrival;
  End end = End::unanswered;
  Duration reply_time{};
  std::size_t reply_size = 0;
  std::optional<InboundPath> inbound;  ///< if it came from MB+

  void set_reply(ByteView reply, TimePoint time);
};

/// What the requests of one row have in common, beside their destination.
struct UsageSubject {
  enum class Kind : std::uint8_t { read, write, other };

  UsageClient client;
  std::optional<modbus::UnitId> unit;
  Kind kind = Kind::other;
  std::uint8_t function = 0;
  std::optional<Block> block;  ///< empty for `Kind::other`, and once the table is full

  auto operator<=>(const UsageSubject&) const = default;
};

struct UsageCounts {
  std::uint64_t requests = 0, exceptions = 0, unanswered = 0;
  std::uint64_t request_bytes = 0, reply_bytes = 0;
  Duration reply_time{};  ///< the sum

  std::uint64_t answered() const { return requests - unanswered; }
  UsageCounts& operator+=(const UsageCounts& other);
};

struct UsageRow {
  UsageSubject subject;
  Target destination;
  UsageCounts counts;
  RequestHead latest;
  TimePoint last;
  std::optional<Duration> interval;  ///< the mean time from one request to the next
  double per_s = 0;
  std::optional<InboundPath> inbound;  ///< of the latest request, if that came from MB+
};

struct UsageReport {
  TimePoint from, until;
  UsageCounts total;
  std::uint64_t unlisted = 0;        ///< requests whose addresses are in no row, since the table was full
  std::optional<double> peak_per_s;  ///< in the busiest `Usage::peak_span`
  std::vector<UsageRow> rows;        ///< in no order
};

struct TargetHash {
  std::size_t operator()(const Target& target) const;
};

/// It reads no clock, and allocates only for a row that is new.
class Usage {
 public:
  /// With these in use, further requests are counted by client, destination and function alone.
  static constexpr std::size_t max_block_rows = 20'000;
  /// With these in use, further requests are counted only in the total.
  static constexpr std::size_t max_rows = max_block_rows + 2'000;
  static constexpr Seconds peak_span{10};
  /// With a window, a full table drops the rows that have been unused for this long.
  static constexpr Seconds stale_after{600};

  /// With a `window`, rates and intervals are those of the last one or two windows; without, of all the time.
  explicit Usage(TimePoint start, std::optional<Duration> window = {}) : start_{start}, window_{window} {}

  void add(const Target& destination, const FinishedRequest& request);
  UsageReport report(TimePoint now) const;

 private:
  struct Key {
    UsageSubject subject;
    Target destination;
  };
  /// A key for looking up, which copies no host name.
  struct KeyView {
    const UsageSubject& subject;
    const Target& destination;
  };
  struct KeyTraits {
    using is_transparent = void;

    static std::size_t hash(const UsageSubject& subject, const Target& destination);
    std::size_t operator()(const auto& key) const { return hash(key.subject, key.destination); }
    bool operator()(const auto& left, const auto& right) const {
      return left.subject == right.subject && left.destination == right.destination;
    }
  };
  struct Period {
    TimePoint first;
    std::uint64_t requests = 0;
  };
  struct Entry {
    UsageCounts counts;
    RequestHead latest;
    TimePoint last;
    Period previous, current;
    std::optional<InboundPath> inbound;
  };

  Entry* entry_for(const UsageSubject& subject, const Target& destination, std::size_t limit, TimePoint now);
  void drop_stale_rows(TimePoint now);
  void count_towards_peak(TimePoint time);
  UsageRow row_of(const Key& key, const Entry& entry, TimePoint now) const;

  TimePoint start_;
  std::optional<Duration> window_;
  std::unordered_map<Key, Entry, KeyTraits, KeyTraits> entries_;
  UsageCounts total_;
  std::uint64_t unlisted_ = 0;
  TimePoint next_sweep_;
  Period latest_span_;
  std::uint64_t peak_requests_ = 0;
};

}  // namespace mbp::routing
