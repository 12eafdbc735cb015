#include "routing/sides/console_requests.h"

namespace mbp::routing {

class ConsoleRequests::Transaction final : public Requester {
 public:
  Transaction(ConsoleRequests& owner, Bridge::Done done)
      : Requester{owner.dispatcher_, {.side = Entrance::console}},
        owner_{owner},
        done_{std::move(done)},
        report_{owner.dispatcher_.runtime(), [this] { report(); }} {}

  void start(const Bridge::Address& address, const modbus::Pdu& request, Milliseconds timeout,
             const ConsoleUser& user) {
    sender().user = user;
    const auto* device = std::get_if<DeviceTarget>(&address);
    submit({.unit = device != nullptr ? device->unit : modbus::UnitId{0}},
           std::visit([](const auto& to) { return Address{to}; }, address), request, timeout);
  }

 private:
  void answer(Ticket /*ticket*/, const modbus::Pdu& /*request*/, const modbus::Outcome& outcome) override {
    outcome_ = outcome;
    report_.fire_soon();
  }

  void report() {
    const Bridge::Done done = std::move(done_);
    const modbus::Outcome outcome = std::move(outcome_);
    owner_.open_.remove_if([this](const Transaction& other) { return &other == this; });
    done(outcome);
  }

  ConsoleRequests& owner_;
  Bridge::Done done_;
  modbus::Outcome outcome_;
  io::Timer report_;
};

ConsoleRequests::ConsoleRequests(Dispatcher& dispatcher) : dispatcher_{dispatcher} {}

ConsoleRequests::~ConsoleRequests() = default;

void ConsoleRequests::transact(const Bridge::Address& address, const modbus::Pdu& request, Milliseconds timeout,
                               Bridge::Done done, const ConsoleUser& user) {
  if (open_.size() == max_open) {
    return done(modbus::failure(modbus::Cause::queue_full,
                                fmt::format("{} requests from the console, the limit, are open", max_open)));
  }
  open_.emplace_back(*this, std::move(done)).start(address, request, timeout, user);
}

}  // namespace mbp::routing
