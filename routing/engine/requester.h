#pragma once

#include "routing/engine/dispatcher.h"

namespace mbp::routing {

/// One source of requests, such as a TCP connection: all that a side needs of the engine. The order of requests and
/// programming sessions belong to it. Destroying it withdraws what has not been sent, and ends its sessions.
class Requester {
 public:
  Requester(Dispatcher& dispatcher, const Origin& origin);
  virtual ~Requester();

  const Origin& origin() const { return pipeline_.sender.origin; }
  bool is_idle() const { return pipeline_.requests.empty(); }
  bool holds_session() const { return !pipeline_.sessions.empty(); }
  bool was_released() const { return pipeline_.released.has_any(dispatcher_.runtime()); }

 protected:
  Sender& sender() { return pipeline_.sender; }
  const Sender& sender() const { return pipeline_.sender; }

  /// `answer` is called for it once, perhaps at once.
  void submit(Ticket ticket, const Address& address, const modbus::Pdu& pdu,
              Milliseconds timeout = Milliseconds::max()) {
    dispatcher_.submit(pipeline_, ticket, address, pdu, timeout);
  }
  /// No more requests will come. It may have left, so from now on its reads go last.
  void note_half_close() { dispatcher_.note_half_close(pipeline_); }
  /// No open request is answered any more, and those that have not been sent never are.
  void cancel_requests() { dispatcher_.cancel_requests(pipeline_); }
  void end_sessions();

  /// It must neither destroy the requester nor submit.
  virtual void answer(Ticket ticket, const modbus::Pdu& request, const modbus::Outcome& outcome) = 0;

 private:
  Dispatcher& dispatcher_;
  Pipeline pipeline_;
};

}  // namespace mbp::routing
