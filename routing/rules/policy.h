#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/time.h"
#include "modbus/failure.h"
#include "modbus/functions.h"
#include "routing/rules/registers.h"

namespace mbp::routing {

/// How the engine treats a request. Each record says it, and a request's `Binding` carries the result.
struct Handling {
  static constexpr int highest_priority = 1;
  static constexpr int lowest_priority = 4;

  Milliseconds timeout{5000};
  bool share_reads = true;
  Milliseconds cache{0};
  int priority = lowest_priority;
  bool merge_reads = false;
  std::uint16_t merge_gap = 0;
  bool prefetch = false;

  bool prefetches() const { return prefetch && share_reads && cache > 0ms; }
  /// Takes in a second record on the request's way.
  void combine(const Handling& other);

  bool operator==(const Handling&) const = default;
};

/// What any record says about the requests that cross it.
struct Policy {
  std::string name;
  bool read_only = false;
  std::optional<modbus::FunctionSet> functions;          ///< absent: all
  std::optional<modbus::FunctionSet> program_functions;  ///< absent: the default ones
  std::optional<std::vector<std::string>> roles;         ///< absent: any client, with or without a role
  Handling handling;
  std::optional<RegisterEntries> registers;  ///< absent: all addresses, as they are

  /// Why `request` from a client with `role` may not pass, if so. Its addresses are for `shift_through` to judge.
  std::optional<modbus::Failure> refusal(const modbus::Pdu& request, const std::string& role) const;

  bool operator==(const Policy&) const = default;
};

}  // namespace mbp::routing
