#pragma once

#include <unordered_map>

#include "routing/engine/event_log.h"
#include "routing/engine/load_meter.h"
#include "routing/engine/pipeline.h"
#include "routing/engine/probes.h"
#include "routing/engine/shared_reads.h"

namespace mbp::routing {

/// One way out that requests share: MB+, one Ethernet device, or one serial port.
///
/// It has the only queue on a request's way. A request stays there until the transport can take it that instant, so it
/// can expire, share a trip or be taken back up to the last moment. The rules are in its parts; channel.cpp takes a
/// request up to its turn, and channel_trips.cpp from there to its outcome.
class Channel final : private Transport::Listener {
 public:
  static constexpr std::size_t max_destinations = 4096;
  static constexpr std::size_t max_own_reads = 256;
  /// A client that leaves sooner than this after a request has not given up on it.
  static constexpr Duration shortest_patience = 250ms;
  /// For how long a requester counts as overrun after one of its reads has expired.
  static constexpr Duration overrun_time = 60s;

  /// What all channels have in common.
  struct Context {
    io::Scheduler& scheduler;
    /// Takes the outcome of a request that the channel no longer holds.
    std::function<void(Request&, const modbus::Outcome&)> conclude;
    ReadCache cache;
    Duration program_idle{};
    SessionId last_session = no_session;
    std::uint64_t merged_trips = 0, prefetch_trips = 0;
    EventLog events{scheduler};
  };

  Channel(Context& context, Transport& transport);
  Channel(const Channel&) = delete;
  virtual ~Channel() = default;

  /// Null if there are too many. `key` tells this channel's destinations apart.
  Destination* destination(std::uint64_t key, const Target& target);
  /// Forgets those that nothing has used since `cutoff`.
  void forget_destinations(TimePoint cutoff);

  /// Queues `request`, unless its outcome is known at once: a cached reply or a refusal. While it is queued, its timer
  /// is set to the last moment at which it is worth sending.
  std::optional<modbus::Outcome> submit(Request& request);
  /// Something has changed that decides its rank.
  void rank_again(Request& request);
  /// Its client has stopped waiting for it, or may have.
  void note_given_up(const Request& request);
  /// Lets go of `request`, if it holds it. A trip that has been sent goes on.
  void detach(Request& request);
  /// Lets go of `request` if that makes certain that it is never sent. Otherwise nothing changes.
  bool take_back(Request& request);
  /// Concludes a request whose time is up, and that has no trip out.
  void expire(Request& request);
  /// What to tell a request whose time is up, and that may have been sent.
  modbus::Failure why_overdue(const Request& request) const;
  /// Ends every request, trip and session.
  void clear(const modbus::Failure& if_unsent, const modbus::Failure& if_sent);

  /// Learns whether a destination is there that gets no requests, since its backup serves. A client last
  /// wanted it at `wanted`.
  void probe_unused(Destination& destination, const modbus::Pdu& read, Milliseconds timeout, TimePoint wanted);
  /// No reply from before now answers a later read.
  void begin_generation(Destination& destination);

  /// False if it has no such session.
  bool end_session(SessionId id);

  const Transport& transport() const { return transport_; }
  const std::unordered_map<std::uint64_t, Destination>& destinations() const { return destinations_; }
  const std::list<Session>& sessions() const { return sessions_.all(); }
  std::size_t queued() const { return queue_.size(); }
  LoadReport load() const;

 private:
  void on_ready() override;
  void on_outcome(Trip& trip, const modbus::Outcome& outcome) override;
  void on_interrupted(Trip& trip, const modbus::Failure& failure) override;
  void on_unreachable(SessionId session, const modbus::Failure& failure) override;
  void on_reach_changed() override;
  void on_down(const modbus::Failure& if_unsent, const modbus::Failure& if_sent) override;

  TimePoint now() const { return context_.scheduler.now(); }
  /// Whether it is a probe or a read ahead, which no client waits for.
  bool is_own(const Request& request) const { return &request.pipeline == &own_; }
  void note_polled(const Request& read);
  bool join_trip(Request& read);
  std::optional<modbus::Failure> check_health(Request& request);
  Expected<Session*, modbus::Failure> session_for(const Request& request);
  TimePoint latest_start(const Request& request, TimePoint time) const;
  void enqueue(Request& request);
  void dequeue(Request& request);
  void expire_stale_reads(const Request& newest);
  void note_overload();
  void judge_queued_again(const Destination& destination);
  void probe(Destination& destination, const modbus::Pdu& read);
  void prefetch(Destination& destination, const PolledBlocks::Read& read);
  Request& own_read(Destination& destination, const modbus::Pdu& read, const Handling& handling);
  void conclude(Request& request, const modbus::Outcome& outcome);
  std::vector<Request*> queued_requests(const std::function<bool(const Request&)>& wanted);

  void send_what_can_leave();
  Request* next_to_leave(TimePoint time);
  bool can_leave(const Request& request, TimePoint time) const;
  bool is_open(const Destination& destination, TimePoint time) const;
  void send(Request& request, TimePoint time);
  void attach(Request& request, SentTrip& trip);
  void on_time_up(SentTrip& trip);
  void queue_again(SentTrip& trip, const modbus::Failure& failure);
  void finish(SentTrip& trip, const modbus::Outcome& outcome, std::optional<Health::Silence> silence = std::nullopt);
  void remove(SentTrip& trip);
  void split(SentTrip& trip, const modbus::Outcome& outcome, std::optional<Health::Silence> silence);
  void learn_from_reply(const SentTrip& trip, const modbus::Outcome& outcome, TimePoint time);
  void learn_from_silence(const SentTrip& trip, const Health::Silence& silence, TimePoint time);
  void charge_budget(const SentTrip& trip, TimePoint time);

  Context& context_;
  Transport& transport_;
  std::unordered_map<std::uint64_t, Destination> destinations_;
  const std::function<void(Request&)> on_own_deadline_;
  Pipeline own_;  ///< the bridge's own reads
  Queue queue_;
  DestinationList<&Destination::among_waited_for> waited_for_;  ///< by requests without a session
  SharedReads reads_;
  Sessions sessions_;
  Probes probes_;
  const std::function<void(SentTrip&)> on_time_up_;
  std::list<SentTrip> trips_;

  LoadMeter busy_;
  LoadMeter live_waiting_;
  std::uint64_t trips_sent_ = 0, lost_to_overload_ = 0;
  TimePoint last_lost_ = TimePoint::min();
  io::Timer wake_;
};

/// A transport with its channel.
template <class Kind>
struct ChannelOver {
  template <class... Arguments>
  explicit ChannelOver(Channel::Context& context, Arguments&&... arguments)
      : transport{std::forward<Arguments>(arguments)...}, channel{context, transport} {}

  Kind transport;
  Channel channel;
};

}  // namespace mbp::routing
