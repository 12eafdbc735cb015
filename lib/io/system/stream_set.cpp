#include "io/system/stream_set.h"

#include <algorithm>
#include <system_error>
#include <utility>

namespace mbp::io {

StreamSet::StreamSet() : epoll_{::epoll_create1(EPOLL_CLOEXEC)} {
  if (!epoll_) throw std::system_error{errno, std::generic_category(), "epoll"};
}

bool StreamSet::add(Member& member, int descriptor, std::uint32_t events) {
  return control(EPOLL_CTL_ADD, member, descriptor, events);
}

bool StreamSet::change(Member& member, int descriptor, std::uint32_t events) {
  return control(EPOLL_CTL_MOD, member, descriptor, events);
}

void StreamSet::remove(Member& member, int descriptor) {
  control(EPOLL_CTL_DEL, member, descriptor, 0);
  for (epoll_event& event : batch_) {
    if (event.data.ptr == &member) event.data.ptr = nullptr;
  }
}

bool StreamSet::control(int operation, Member& member, int descriptor, std::uint32_t events) {
  epoll_event event{.events = events, .data = {.ptr = &member}};
  return ::epoll_ctl(epoll_.get(), operation, descriptor, &event) == 0;
}

int StreamSet::run_batch() {
  running_ = ::epoll_wait(epoll_.get(), batch_.data(), max_batch, 0);
  for (int i = 0; i < running_; ++i) {
    if (auto* member = static_cast<Member*>(batch_[i].data.ptr)) member->on_ready(batch_[i].events);
  }
  return std::max(std::exchange(running_, 0), 0);
}

}  // namespace mbp::io
