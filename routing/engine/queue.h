#pragma once

#include <array>
#include <boost/intrusive/list.hpp>
#include <boost/intrusive/set.hpp>
#include <cstdint>
#include <forward_list>
#include <functional>
#include <vector>

#include "base/time.h"

namespace mbp::routing {

/// Whose turn it is. It reads no clock, and knows of a request only what its entry says.
///
/// Ranks go in order, but one that has been passed over a few times gets a trip. Within a rank, the requester that was
/// served longest ago goes first, so a deep pipeline delays nobody else.
class Queue {
 public:
  static constexpr int priorities = 4;
  /// How many trips may go ahead of a lower rank, and of the reads of a connection that was half closed at once.
  static constexpr int most_passed_over = 4;
  static constexpr int most_passed_over_half_closed = 16;
  /// Reads that arrive within this time are one scan.
  static constexpr Duration scan_time = 100ms;

  /// In the order of their ranks. Writes and reads have a rank for each priority.
  enum class Kind {
    write,
    read,
    doubtful,     ///< it may well bring no reply
    half_closed,  ///< its client closed its sending side right after it
    given_up,     ///< its client waited a while, and then did so
    prefetch,     ///< nobody waits for it
  };

  struct Share;
  struct Backlog;

  struct Entry : boost::intrusive::list_base_hook<> {
    Share* share = nullptr;
    Backlog* backlog = nullptr;  ///< set by `add`
    Kind kind = Kind::read;
    int priority = priorities;
    TimePoint arrival;
    TimePoint block_wanted_since;  ///< earlier than `arrival` if the same read was waiting then
    Duration trip_time{};
  };

  /// One requester's entries in one rank of one queue.
  struct Backlog : boost::intrusive::set_base_hook<> {
    const Queue* queue = nullptr;
    std::size_t rank = 0;
    TimePoint last_served;
    boost::intrusive::list<Entry> entries;  ///< oldest first
  };

  /// What the queues of all channels know of a requester. It must outlive its entries' time in them.
  struct Share {
    TimePoint last_served = TimePoint::min();
    /// Until then it counts as asking for more than it can get, so its newest reads go first.
    TimePoint overrun_until;
    /// Empty ones are used again, so there are no more than it ever had entries at once.
    std::forward_list<Backlog> backlogs;
  };

  using Predicate = std::function<bool(const Entry&)>;

  Queue() = default;
  Queue(const Queue&) = delete;
  ~Queue();

  /// An entry must not change while it is in the queue.
  void add(Entry& entry);
  void remove(Entry& entry);
  /// Removes an entry whose turn has come.
  void serve(Entry& entry, TimePoint now);
  /// A client has left after waiting this long. Others like it will, so a trip that would end just too late for them
  /// is put off.
  void note_given_up(Duration waited, TimePoint now);

  /// The first in turn that `can_leave`, or null.
  Entry* next(TimePoint now, const Predicate& can_leave);
  std::vector<Entry*> all(const Predicate& wanted);

  std::size_t size() const { return size_; }
  /// Whether a write or a read waits that is likely to be answered, and awaited.
  bool has_live_entries() const { return live_ > 0; }
  std::size_t live_entries() const { return live_; }

 private:
  static constexpr std::size_t rank_count = 2 * priorities + 4;

  struct LastServed {
    using type = TimePoint;
    TimePoint operator()(const Backlog& backlog) const { return backlog.last_served; }
  };

  struct Rank {
    boost::intrusive::multiset<Backlog, boost::intrusive::key_of_value<LastServed>> backlogs;
    int passed_over = 0;
    TimePoint newcomer_served = TimePoint::min();  ///< if the last that was served was one
  };

  struct GivenUp {
    Duration waited{};
    TimePoint valid_until;
  };

  static std::size_t rank_of(const Entry& entry);
  Backlog& backlog_for(const Entry& entry);
  bool is_overdue(std::size_t rank) const;
  bool would_end_too_late(const Entry& entry, TimePoint now) const;
  Entry* next_in(Rank& rank, TimePoint now, const Predicate& can_leave) const;

  std::array<Rank, rank_count> ranks_;
  unsigned occupied_ = 0;  ///< a bit for each rank that has entries
  bool served_overdue_ = false;
  std::array<GivenUp, 8> given_up_;  ///< the latest first
  std::size_t size_ = 0, live_ = 0;
};

}  // namespace mbp::routing
