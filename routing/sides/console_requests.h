#pragma once

#include <list>

#include "routing/bridge.h"
#include "routing/engine/requester.h"

namespace mbp::routing {

/// Requests from the console. Each is a requester of its own, so none holds a programming session beyond its reply.
class ConsoleRequests {
 public:
  static constexpr std::size_t max_open = 64;

  explicit ConsoleRequests(Dispatcher& dispatcher);
  ~ConsoleRequests();

  void transact(const Bridge::Address& address, const modbus::Pdu& request, Milliseconds timeout, Bridge::Done done,
                const ConsoleUser& user);

 private:
  class Transaction;

  Dispatcher& dispatcher_;
  std::list<Transaction> open_;
};

}  // namespace mbp::routing
