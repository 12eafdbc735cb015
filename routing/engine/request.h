#pragma once

#include <boost/intrusive/list.hpp>
#include <boost/intrusive/set.hpp>
#include <list>
#include <memory>

#include "io/scheduler.h"
#include "routing/engine/queue.h"
#include "routing/engine/sessions.h"
#include "routing/rules/binding.h"

namespace mbp::routing {

struct Failover;
struct Pipeline;
struct SentTrip;

/// What a side needs in order to match an answer with its request, and to say where that entered.
struct Ticket {
  std::uint16_t transaction = 0;
  modbus::UnitId unit = 0;
  bus::PathKind path_kind = bus::PathKind::data;
};

/// One request of one requester, from its arrival to its answer.
struct Request : Queue::Entry {
  enum class Stage {
    resolving,  ///< its device's address or settings are being looked up
    held,       ///< behind an earlier request of the same requester
    queued,     ///< waiting for its turn in a channel
    sent,       ///< waiting for a trip's reply
    refused,    ///< `binding.refusal` is its answer, and held back for a moment
    failed,     ///< `binding.refusal` is its answer, unless it moves to its backup, or back, right after this event
  };

  Request(io::Scheduler& scheduler, const std::function<void(Request&)>& on_deadline, Pipeline& from, const Address& to,
          const modbus::Pdu& asked, Binding&& bound)
      : pipeline{from},
        address{to},
        pdu{asked},
        binding{std::move(bound)},
        is_harmless{modbus::is_harmless(asked)},
        timer{scheduler, [this, &on_deadline] { on_deadline(*this); }} {}

  /// For the order of requests. Programming counts too, whatever its function.
  bool is_write() const { return !is_harmless || binding.session_role != modbus::SessionRole::none; }
  /// Whether it is a read that other requests' trips may answer.
  bool is_shareable() const { return binding.share_reads && !is_write() && modbus::is_plain_read(pdu); }
  SessionId session_id() const { return session != nullptr ? session->id : no_session; }
  /// With the client's addresses. Only until it is answered, when `pdu` has those itself.
  modbus::Pdu as_asked() const { return binding.shift.undone_in(pdu); }
  TimePoint deadline() const { return arrival + binding.timeout; }

  Pipeline& pipeline;
  Address address;
  modbus::Pdu pdu;  ///< with the device's addresses until it is answered, and then with the client's
  Binding binding;
  bool is_harmless;
  Ticket ticket;

  Stage stage = Stage::held;
  Destination* destination = nullptr;
  Session* session = nullptr;
  SentTrip* trip = nullptr;
  std::shared_ptr<Failover> failover;  ///< if it has a backup
  bool is_doubtful = false;
  bool is_prefetch = false;
  bool goes_alone = false;          ///< a merged read with it has failed
  bool holds_back_write = false;    ///< a read that its requester's write must follow
  int tries = 0;                    ///< that were interrupted
  bool has_left = false;            ///< on one of those, perhaps
  bool was_sent_elsewhere = false;  ///< before it moved to its backup, or back
  /// A write that was answered at its deadline stays while it is on the wire, so that nothing overtakes it.
  bool answered = false;
  bool shared = false;
  bool cached = false;
  io::Timer timer;

  std::list<Request>::iterator in_pipeline;
  boost::intrusive::list_member_hook<> in_trip;
  boost::intrusive::set_member_hook<> in_waiting_reads;
};

}  // namespace mbp::routing
