#include "io/scheduler.h"

namespace mbp::io {

TimePoint Scheduler::next_deadline() const {
  return at_once_.empty() && later_.empty() ? never : next().deadline_;
}

void Scheduler::fire_next() {
  Timer& timer = next();
  timer.cancel();
  timer.action_();
}

Scheduler::Heap* Scheduler::heap_for(TimePoint deadline) {
  if (deadline == never) return nullptr;
  return deadline <= Timer::after_batch ? &at_once_ : &later_;
}

void Scheduler::set(Timer& timer, TimePoint deadline) {
  Heap* const from = heap_for(timer.deadline_);
  Heap* const to = heap_for(deadline);
  if (from != to && from != nullptr) remove(*from, timer);
  timer.deadline_ = deadline;
  timer.sequence_ = next_sequence_++;
  if (to == nullptr) return;
  if (from != to) {
    timer.position_ = to->size();
    to->push_back(&timer);
  }
  restore_order(*to, timer);
}

void Scheduler::remove(Heap& heap, const Timer& timer) {
  Timer& last = *heap.back();
  heap.pop_back();
  if (&last == &timer) return;
  last.position_ = timer.position_;
  restore_order(heap, last);
}

void Scheduler::restore_order(Heap& heap, Timer& timer) {
  std::size_t position = timer.position_;
  const auto trade_places_with = [&](std::size_t other) {
    heap[position] = heap[other];
    heap[position]->position_ = position;
    position = other;
  };
  while (position > 0 && timer.precedes(*heap[(position - 1) / 2])) trade_places_with((position - 1) / 2);
  for (std::size_t child = 2 * position + 1; child < heap.size(); child = 2 * position + 1) {
    if (child + 1 < heap.size() && heap[child + 1]->precedes(*heap[child])) ++child;
    if (!heap[child]->precedes(timer)) break;
    trade_places_with(child);
  }
  heap[position] = &timer;
  timer.position_ = position;
}

}  // namespace mbp::io
