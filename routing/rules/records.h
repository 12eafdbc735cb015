#pragma once

#include "routing/rules/box_index.h"
#include "routing/rules/destination.h"
#include "routing/rules/policy.h"

/// The rows of the routing tables.
namespace mbp::routing {

constexpr std::size_t max_records = 10'000;

/// What "*" means as a record's units. The others may belong to dynamic routing, the default unit or the local unit.
constexpr ByteRange ordinary_units{1, 249};

/// Where a record's requests go while its main destination is out.
struct Backup {
  static constexpr Seconds default_return_after{10};

  /// Whose addresses it has, where the record's `registers` move them.
  enum class Layout { client, main };

  DestinationPattern to;
  std::optional<Layout> layout;  ///< absent: the client's
  std::optional<Seconds> return_after;

  Seconds return_time() const { return return_after.value_or(default_return_after); }
  bool operator==(const Backup&) const = default;
};

struct EthernetRecord {
  ByteRange units = ordinary_units;
  SourceFilter source;
  std::string listener;  ///< empty: any
  DestinationPattern to;
  Policy policy;
  std::optional<Backup> backup;

  /// Its units and IPv4 clients, on any listener.
  Box box() const;
  /// "12" or "0-255", and never a star.
  std::string units_text() const;
  bool operator==(const EthernetRecord&) const = default;
};

struct MbplusRecord {
  /// The last byte of a `Point` is this for the bridge's own requests, and else the number of known bytes.
  static constexpr std::uint8_t origin_self = 0;

  PathFilter filter;
  DestinationPattern to = ToDevice{};
  Policy policy;
  std::optional<Backup> backup;

  Box box() const;
  /// How many of a path's leading bytes its filter and destinations need.
  std::size_t bytes_needed() const;
  bool operator==(const MbplusRecord&) const = default;
};

struct LookupEntry {
  std::uint8_t index = 0;
  Host host;
  std::optional<std::uint16_t> port;
  modbus::UnitId unit = 1;

  bool operator==(const LookupEntry&) const = default;
};

}  // namespace mbp::routing
