#pragma once

#include <deque>
#include <map>
#include <optional>
#include <vector>

#include "modbus/pdu.h"
#include "world.h"

namespace mbp::chaos {

/// Which device a request is meant for. It is also the unit that routes there.
using DeviceId = std::uint8_t;

/// Knows what every client asked and what every device did, and holds each answer against both.
class Ledger {
 public:
  static constexpr Duration longest_cache = 40ms;

  struct Asked {
    std::size_t id;
    modbus::Pdu pdu;
  };

  /// A device that may serve a unit, and how far up the unit's registers are in it.
  struct Place {
    DeviceId device;
    std::uint16_t offset = 0;
  };

  /// Of a unit with places, clients may read these registers and not write them.
  static constexpr std::uint16_t first_read_only = 16;

  explicit Ledger(World& world) : world_{world} {}

  /// For a unit that is no device of its own: its main destination, and then its backup if it has one.
  void set_places(DeviceId unit, std::vector<Place> places) { places_[unit] = std::move(places); }

  std::size_t new_client() { return ++clients_; }
  /// Makes up a request. Each write is unlike any other; reads are of a few neighbouring blocks, so that they get
  /// shared and merged.
  Asked ask(std::size_t client, DeviceId device);
  /// A read of a block that is next to no other client's.
  Asked ask_own_block(std::size_t client, DeviceId device);
  /// What a device does with a request that reaches it. The reply names this execution, and a read's does so in
  /// every pair of registers, with the pair's address.
  modbus::Pdu execute(DeviceId device, const modbus::Pdu& request);
  void note_answer(std::size_t id, const modbus::Pdu& reply);
  /// The client left, or its own link lost the answer.
  void excuse(std::size_t id) { entries_.at(id).excused = true; }

  /// Every breach of the promise, in words.
  std::vector<std::string> audit() const;
  std::size_t requests() const { return entries_.size(); }
  std::size_t successes(DeviceId device) const;
  /// Those of `unit` that `device` has carried out.
  std::size_t successes(DeviceId unit, DeviceId device) const;

 private:
  struct Entry {
    std::size_t client;
    DeviceId device;
    modbus::Pdu pdu;
    TimePoint asked;
    std::vector<modbus::Pdu> answers;
    std::vector<std::size_t> executions;  ///< of a write
    bool excused = false;

    bool is_read() const { return pdu.function() == 3; }
    bool succeeded() const { return answers.size() == 1 && !answers[0].is_exception(); }
  };

  struct Execution {
    DeviceId device;
    TimePoint time;
    modbus::Pdu request;
  };

  modbus::Pdu request_to_places(std::size_t id);
  /// What `device` should get for `entry`. Empty if it should get nothing.
  std::optional<modbus::Pdu> request_at(DeviceId device, const Entry& entry) const;
  std::optional<std::string> fault_in(const Entry& entry) const;
  static std::size_t execution_of(const Entry& entry);

  World& world_;
  std::size_t clients_ = 0;
  std::map<DeviceId, std::vector<Place>> places_;
  std::deque<Entry> entries_;
  std::deque<Execution> executions_;
};

}  // namespace mbp::chaos
