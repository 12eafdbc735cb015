#include "routing/engine/queue.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace mbp::routing {
namespace {

using Entry = Queue::Entry;
using Kind = Queue::Kind;

constexpr Duration given_up_memory = 30s;
/// How exactly a client keeps its own timeout.
constexpr Duration client_jitter = 25ms;

constexpr std::size_t rank_of_kind(Kind kind) {
  return 2 * Queue::priorities + static_cast<std::size_t>(kind) - static_cast<std::size_t>(Kind::doubtful);
}

/// The numbers of the bits that are set, from the lowest.
struct SetBits {
  unsigned bits = 0;

  SetBits begin() const { return *this; }
  static SetBits end() { return {}; }
  std::size_t operator*() const { return std::countr_zero(bits); }
  void operator++() { bits &= bits - 1; }
  bool operator==(const SetBits&) const = default;
};

/// The oldest of one requester's entries. If it is overrun, the longest wanted block of its newest scan instead.
template <class Predicate>
Entry* next_of(boost::intrusive::list<Entry>& entries, TimePoint now, const Predicate& can_leave) {
  if (entries.front().kind == Kind::write || now >= entries.front().share->overrun_until) {
    const auto first = std::find_if(entries.begin(), entries.end(), can_leave);
    return first == entries.end() ? nullptr : &*first;
  }
  Entry* next = nullptr;
  TimePoint scan_start = TimePoint::min();
  for (auto entry = entries.rbegin(); entry != entries.rend() && entry->arrival >= scan_start; ++entry) {
    if (!can_leave(*entry)) continue;
    if (next == nullptr) scan_start = entry->arrival - Queue::scan_time;
    if (next == nullptr || entry->block_wanted_since <= next->block_wanted_since) next = &*entry;
  }
  return next;
}

}  // namespace

std::size_t Queue::rank_of(const Entry& entry) {
  if (entry.kind > Kind::read) return rank_of_kind(entry.kind);
  return (entry.kind == Kind::read ? priorities : 0) + entry.priority - 1;
}

Queue::~Queue() {
  for (Rank& rank : ranks_) rank.backlogs.clear_and_dispose([](Backlog* backlog) { backlog->entries.clear(); });
}

Queue::Backlog& Queue::backlog_for(const Entry& entry) {
  const std::size_t rank = rank_of(entry);
  Backlog* unused = nullptr;
  for (Backlog& backlog : entry.share->backlogs) {
    if (backlog.entries.empty()) {
      unused = &backlog;
    } else if (backlog.queue == this && backlog.rank == rank) {
      return backlog;
    }
  }
  Backlog& backlog = unused != nullptr ? *unused : entry.share->backlogs.emplace_front();
  backlog.queue = this;
  backlog.rank = rank;
  backlog.last_served = entry.share->last_served;
  ranks_[rank].backlogs.insert(backlog);
  occupied_ |= 1U << rank;
  return backlog;
}

void Queue::add(Entry& entry) {
  entry.backlog = &backlog_for(entry);
  entry.backlog->entries.push_back(entry);
  ++size_;
  if (entry.kind <= Kind::read) ++live_;
}

void Queue::remove(Entry& entry) {
  Backlog& backlog = *std::exchange(entry.backlog, nullptr);
  backlog.entries.erase(backlog.entries.iterator_to(entry));
  --size_;
  if (entry.kind <= Kind::read) --live_;
  if (!backlog.entries.empty()) return;
  Rank& rank = ranks_[backlog.rank];
  rank.backlogs.erase(rank.backlogs.iterator_to(backlog));
  if (!rank.backlogs.empty()) return;
  rank.passed_over = 0;
  occupied_ &= ~(1U << backlog.rank);
}

void Queue::serve(Entry& entry, TimePoint now) {
  Backlog& backlog = *entry.backlog;
  served_overdue_ = is_overdue(backlog.rank);
  for (const std::size_t other : SetBits{occupied_}) {
    if (other > backlog.rank && other < rank_of_kind(Kind::given_up)) ++ranks_[other].passed_over;
  }
  Rank& rank = ranks_[backlog.rank];
  rank.passed_over = 0;
  rank.newcomer_served = backlog.last_served == TimePoint::min() ? now : TimePoint::min();
  entry.share->last_served = now;
  if (backlog.entries.size() > 1) {
    rank.backlogs.erase(rank.backlogs.iterator_to(backlog));
    backlog.last_served = now;
    rank.backlogs.insert(backlog);
  }
  remove(entry);
}

void Queue::note_given_up(Duration waited, TimePoint now) {
  std::shift_right(given_up_.begin(), given_up_.end(), 1);
  given_up_.front() = {waited, now + given_up_memory};
}

bool Queue::is_overdue(std::size_t rank) const {
  const bool is_half_closed = rank == rank_of_kind(Kind::half_closed);
  return ranks_[rank].passed_over >= (is_half_closed ? most_passed_over_half_closed : most_passed_over);
}

bool Queue::would_end_too_late(const Entry& entry, TimePoint now) const {
  const Duration waited = now - entry.arrival;
  return entry.kind == Kind::read && std::ranges::any_of(given_up_, [&](const GivenUp& earlier) {
           // One that has outwaited them is of another sort.
           return now < earlier.valid_until && waited < earlier.waited + 4 * client_jitter &&
                  waited + entry.trip_time + client_jitter > earlier.waited;
         });
}

Entry* Queue::next(TimePoint now, const Predicate& can_leave) {
  Entry* overdue = nullptr;
  int most = 0;
  // Never twice in a row, so that a write waits for at most one.
  for (const std::size_t rank : SetBits{occupied_}) {
    if (served_overdue_ || !is_overdue(rank) || ranks_[rank].passed_over <= most) continue;
    if (Entry* entry = next_in(ranks_[rank], now, can_leave)) {
      overdue = entry;
      most = ranks_[rank].passed_over;
    }
  }
  if (overdue != nullptr) return overdue;
  for (const std::size_t rank : SetBits{occupied_}) {
    if (Entry* entry = next_in(ranks_[rank], now, can_leave)) return entry;
  }
  return nullptr;
}

Entry* Queue::next_in(Rank& rank, TimePoint now, const Predicate& can_leave) const {
  // New connections come first, but only for every other trip, or clients that reconnect would starve the rest.
  auto start = rank.backlogs.upper_bound(TimePoint::min());
  if (start == rank.backlogs.end() || start->last_served >= rank.newcomer_served) start = rank.backlogs.begin();
  const auto search = [&](const auto& is_fit) -> Entry* {
    auto backlog = start;
    for (std::size_t left = rank.backlogs.size(); left > 0; --left, ++backlog) {
      if (backlog == rank.backlogs.end()) backlog = rank.backlogs.begin();
      if (Entry* entry = next_of(backlog->entries, now, is_fit)) return entry;
    }
    return nullptr;
  };
  const auto is_in_time = [&](const Entry& entry) { return !would_end_too_late(entry, now) && can_leave(entry); };
  Entry* in_time = now < given_up_.front().valid_until ? search(is_in_time) : nullptr;
  return in_time != nullptr ? in_time : search(std::cref(can_leave));
}

std::vector<Entry*> Queue::all(const Predicate& wanted) {
  std::vector<Entry*> found;
  for (Rank& rank : ranks_) {
    for (Backlog& backlog : rank.backlogs) {
      for (Entry& entry : backlog.entries) {
        if (wanted(entry)) found.push_back(&entry);
      }
    }
  }
  return found;
}

}  // namespace mbp::routing
