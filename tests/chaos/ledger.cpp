#include "ledger.h"

#include <algorithm>
#include <map>

namespace mbp::chaos {
namespace {

void append_number(modbus::Pdu& pdu, std::size_t number) {
  pdu.append_word(static_cast<std::uint16_t>(number >> 16U));
  pdu.append_word(static_cast<std::uint16_t>(number));
}

std::size_t last_number_in(const modbus::Pdu& pdu) {
  return std::size_t{pdu.word(pdu.size() - 4)} << 16U | pdu.word(pdu.size() - 2);
}

constexpr unsigned address_bits = 8;

modbus::Pdu reply_of(std::size_t execution, const modbus::Pdu& request) {
  if (request.function() == 8) return request;
  if (request.function() == 16) return modbus::Pdu{request.bytes().first(5)};
  const bool is_read = request.function() == 3;
  modbus::Pdu reply{request.function(), low_byte(is_read ? 2 * request.word(3) : 4)};
  if (!is_read) append_number(reply, execution);
  for (unsigned offset = 0; is_read && offset < request.word(3); offset += 2) {
    append_number(reply, execution << address_bits | low_byte(request.word(1) + offset));
  }
  return modbus::Pdu{reply.bytes().first(2U + reply[1])};
}

modbus::Pdu moved_by(std::uint16_t offset, const modbus::Pdu& request) {
  Bytes bytes{request.bytes().begin(), request.bytes().end()};
  const auto move = [&](std::size_t place) {
    const auto address = static_cast<std::uint16_t>(request.word(place) + offset);
    bytes[place] = high_byte(address);
    bytes[place + 1] = low_byte(address);
  };
  if (request.function() != 126) move(1);
  if (request.function() == 23) move(5);
  return modbus::Pdu{bytes};
}

bool covers(const modbus::Pdu& whole, const modbus::Pdu& part) {
  if (whole.function() != 3 || part.function() != 3) return whole == part;
  return whole.word(1) <= part.word(1) && part.word(1) + part.word(3) <= whole.word(1) + whole.word(3);
}

}  // namespace

Ledger::Asked Ledger::ask(std::size_t client, DeviceId device) {
  const std::size_t id = entries_.size();
  modbus::Pdu pdu{3, 0, low_byte(2 * world_.below(3)), 0, low_byte(2 + 2 * world_.below(2))};
  if (world_.one_in(3)) {
    const modbus::Pdu read_and_write{23, 0, 0, 0, 2, 0, 0, 0, 2, 4};
    const modbus::Pdu programming{126};
    pdu = world_.one_in(15) ? programming : read_and_write;
    append_number(pdu, id);
  }
  if (places_.contains(device) && world_.one_in(5)) pdu = request_to_places(id);
  entries_.push_back({client, device, pdu, world_.runtime.now()});
  return {id, pdu};
}

/// A write whose reply has its address. Now and then it is one that must be refused.
modbus::Pdu Ledger::request_to_places(std::size_t id) {
  const unsigned address = world_.one_in(4) ? first_read_only - 1 + world_.below(2) : world_.below(first_read_only - 1);
  modbus::Pdu write{16, 0, low_byte(address), 0, 2, 4};
  append_number(write, id);
  return write;
}

std::optional<modbus::Pdu> Ledger::request_at(DeviceId device, const Entry& entry) const {
  const auto places = places_.find(entry.device);
  if (places == places_.end()) return device == entry.device ? std::optional{entry.pdu} : std::nullopt;
  const auto place = std::ranges::find(places->second, device, &Place::device);
  if (place == places->second.end()) return std::nullopt;
  if (entry.pdu.function() == 126 && place != places->second.begin()) return std::nullopt;
  if (entry.pdu.function() == 16 && entry.pdu.word(1) + entry.pdu.word(3) > first_read_only) return std::nullopt;
  return moved_by(place->offset, entry.pdu);
}

Ledger::Asked Ledger::ask_own_block(std::size_t client, DeviceId device) {
  const modbus::Pdu pdu{3, low_byte(1 + client % 255), low_byte(16 * world_.below(8)), 0, 2};
  entries_.push_back({client, device, pdu, world_.runtime.now()});
  return {entries_.size() - 1, pdu};
}

modbus::Pdu Ledger::execute(DeviceId device, const modbus::Pdu& request) {
  const bool is_write = request.function() != 3 && request.function() != 8;
  if (is_write) entries_.at(last_number_in(request)).executions.push_back(executions_.size());
  executions_.push_back({device, world_.runtime.now(), request});
  return reply_of(executions_.size() - 1, request);
}

void Ledger::note_answer(std::size_t id, const modbus::Pdu& reply) {
  entries_.at(id).answers.push_back(reply);
}

std::size_t Ledger::execution_of(const Entry& entry) {
  if (entry.pdu.function() == 16) return entry.executions.at(0);
  return last_number_in(entry.answers.at(0)) >> (entry.is_read() ? address_bits : 0);
}

std::optional<std::string> Ledger::fault_in(const Entry& entry) const {
  if (entry.executions.size() > 1) return "the write ran more than once";
  for (const std::size_t ran : entry.executions) {
    if (request_at(executions_[ran].device, entry) != executions_[ran].request) {
      return "the write reached the wrong device or the wrong registers";
    }
  }
  if (entry.answers.size() > 1) return "it was answered more than once";
  if (entry.answers.empty()) return entry.excused ? std::nullopt : std::optional{"it was never answered"};

  const modbus::Pdu& answer = entry.answers[0];
  if ((answer.function() & 0x7F) != entry.pdu.function()) return "the answer has another function";
  if (answer.is_exception()) {
    const bool promises_unsent = answer.exception_code() != modbus::Exception::target_failed;
    if (promises_unsent && !entry.executions.empty()) return "the exception says never sent, but it ran";
    return std::nullopt;
  }
  const Execution& execution = executions_.at(execution_of(entry));
  const auto request = request_at(execution.device, entry);
  if (!request || !covers(execution.request, *request) ||
      reply_of(execution_of(entry), entry.is_read() ? *request : entry.pdu) != answer) {
    return "it got another request's reply, or parts of two";
  }
  if (execution.time < entry.asked - (entry.device % 2 == 1 ? longest_cache : 0ms)) return "its value is too old";
  return std::nullopt;
}

std::vector<std::string> Ledger::audit() const {
  struct Latest {
    std::size_t write = 0, any = 0;
  };
  std::map<std::pair<std::size_t, DeviceId>, Latest> latest;
  std::vector<std::string> breaches;
  for (std::size_t id = 0; id < entries_.size(); ++id) {
    const Entry& entry = entries_[id];
    auto fault = fault_in(entry);
    if (!fault && entry.succeeded()) {
      Latest& earlier = latest[{entry.client, entry.device}];
      const std::size_t execution = execution_of(entry);
      if (execution < (entry.is_read() ? earlier.write : earlier.any)) fault = "it overtook an earlier request";
      earlier.any = std::max(earlier.any, execution);
      if (!entry.is_read()) earlier.write = execution;
    }
    if (!fault) continue;
    breaches.push_back(fmt::format("request {} ({}) of client {} to device {} at {:.3f} s: {}", id,
                                   entry.pdu.to_string(), entry.client, entry.device,
                                   to_seconds(entry.asked - entries_[0].asked), *fault));
  }
  return breaches;
}

std::size_t Ledger::successes(DeviceId device) const {
  return std::ranges::count_if(entries_,
                               [device](const Entry& entry) { return entry.device == device && entry.succeeded(); });
}

std::size_t Ledger::successes(DeviceId unit, DeviceId device) const {
  return std::ranges::count_if(entries_, [&](const Entry& entry) {
    return entry.device == unit && entry.succeeded() && executions_.at(execution_of(entry)).device == device;
  });
}

}  // namespace mbp::chaos
