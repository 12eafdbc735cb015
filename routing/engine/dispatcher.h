#pragma once

#include "io/runtime.h"
#include "routing/engine/channel.h"
#include "routing/engine/dynamic_routes.h"
#include "routing/engine/failovers.h"
#include "routing/engine/observer.h"

namespace mbp::routing {

/// Takes each request from its arrival to its one answer: routes it, keeps its requester's order, hands it to a
/// channel, and ends it at its deadline. dispatcher_failover.cpp has what only a request with a backup meets.
class Dispatcher {
 public:
  static constexpr std::size_t max_requests_per_destination = 4096;

  /// What the targets that routing names stand for.
  class Targets {
   public:
    /// Null while a name is being looked up; `retry_unresolved` follows. It fills in a named device's address.
    virtual Expected<Destination*, modbus::Failure> find_destination(Target& target) = 0;
    virtual bool is_this_bridge(const Destination& destination) const = 0;
    virtual modbus::Outcome serve_local_unit(const modbus::Pdu& request) = 0;

   protected:
    ~Targets() = default;
  };

  Dispatcher(io::Runtime& runtime, Targets& targets);

  /// It must outlive every requester.
  void add_observer(Observer& observer) { observers_.push_back(&observer); }
  /// What has not been sent must pass the new rules too, but keeps its destination.
  void set_settings(std::shared_ptr<const Settings> settings);
  void retry_unresolved();
  /// Fails all that is bound to `channel`, which is about to be replaced, and forgets its destinations.
  void evict(Channel& channel, const modbus::Failure& if_unsent);
  /// Ends a programming session, and keeps its holder from opening it again. False if there is no such session.
  bool release_session(SessionId id);
  /// Ends the open requests, and refuses new ones until `resume`. Those from a line are left to the closing of that
  /// line, on which nothing more may be said.
  void stand_by();
  void resume() { standby_ = false; }
  /// Refuses new requests from now on, and calls `done` once none is open.
  void drain(std::function<void()> done);

  // What `Requester` does.
  void attach(Pipeline& pipeline);
  void submit(Pipeline& pipeline, Ticket ticket, const Address& address, const modbus::Pdu& pdu, Milliseconds timeout);
  void release_held(Pipeline& pipeline);
  void note_half_close(Pipeline& pipeline);
  void cancel_requests(Pipeline& pipeline);
  void detach(Pipeline& pipeline);

  io::Runtime& runtime() const { return runtime_; }
  const Settings& settings() const { return *settings_; }
  Channel::Context& channel_context() { return channel_context_; }
  EventLog& events() { return channel_context_.events; }
  DynamicRoutes& dynamic_routes() { return dynamic_routes_; }
  Failovers& failovers() { return failovers_; }
  std::size_t open_requests() const { return open_requests_; }
  bool is_draining() const { return draining_; }
  bool is_standby() const { return standby_; }

  /// `visit` may end the request that it is given.
  template <class Visit>
  void for_each_request(const Visit& visit) {
    for (Pipeline& pipeline : pipelines_) {
      for (auto request = pipeline.requests.begin(); request != pipeline.requests.end();) visit(*request++);
    }
  }

 private:
  Binding route(const Sender& sender, const Address& address, const modbus::Pdu& pdu, bool takes_backup = false) const;
  void serve(Request& request, Service service);
  void find_destination(Request& request);
  void admit(Request& request);
  void on_deadline(Request& request);
  void on_channel_outcome(Request& request, const modbus::Outcome& outcome);

  void start_with_backup(Request& request);
  /// Its way to the side that serves, if it is bound to the other and has time left.
  std::optional<Binding> other_way(const Request& request) const;
  void rebind(Request& request, const Binding& binding);
  void leave_destination(Request& request);
  /// For a request that no channel has taken. False if it stays.
  bool moves_after_refusal(Request& request);
  void on_failure_with_backup(Request& request, const modbus::Failure& failure);
  void move_or_fail(Request& request);
  void follow_switches();

  /// Answers `request` and removes it.
  void conclude(Request& request, const modbus::Outcome& outcome);
  void answer(Request& request, const modbus::Outcome& outcome);
  void deliver(Request& request, const modbus::Outcome& outcome);
  void tell_observers(const Request& request, const modbus::Outcome& outcome, TimePoint now);
  void remove_unless_writing(Request& request);
  void remove(Request& request);

  io::Runtime& runtime_;
  Targets& targets_;
  std::vector<Observer*> observers_;
  std::shared_ptr<const Settings> settings_ = std::make_shared<Settings>();
  Channel::Context channel_context_;
  DynamicRoutes dynamic_routes_;
  Failovers failovers_;
  const std::function<void(Request&)> on_deadline_;
  boost::intrusive::list<Pipeline, boost::intrusive::constant_time_size<false>> pipelines_;
  std::size_t open_requests_ = 0;
  bool draining_ = false;
  bool standby_ = false;
  std::function<void()> on_drained_;
  io::Timer drained_;
};

}  // namespace mbp::routing
