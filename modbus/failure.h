#pragma once

#include <string>
#include <string_view>

#include "modbus/pdu.h"

namespace mbp::modbus {

/// Why the bridge has no reply from the destination. The table in failure.cpp gives each its exception, and says
/// whether the request can have been sent.
enum class Cause : std::uint8_t {
  read_only,
  function_forbidden,
  role_forbidden,
  address_forbidden,
  no_route,
  out_of_range,
  no_lookup_entry,
  unreachable,  ///< this link or port cannot express the path
  too_long,
  link_down,
  port_down,
  script_failed,
  loop,
  queue_full,
  expired,
  too_slow,  ///< even at once, its reply would come after its timeout
  no_free_path,
  released,  ///< by the admin, from its programming session
  stopping,
  standby,
  client_gone,  ///< only logged, since nobody is left to answer
  timeout,
  absent,
  connect_failed,
  unknown_host,
  connection_lost,
  bad_reply,
  programmer_busy,
  routing_failed,  ///< a router or gateway on the way reported it
  ignored,
  suspect,
};

constexpr std::size_t cause_count = static_cast<std::size_t>(Cause::suspect) + 1;

/// The enumerator's name, for metrics and REST.
std::string_view name_of(Cause cause);
Exception exception_for(Cause cause);

struct Failure {
  Cause cause;
  std::string detail;           ///< optional: the particulars, in plain words
  std::uint16_t mstr_code = 0;  ///< 6mss, if MB+ reported it
  bool only_noise = false;      ///< for `bad_reply`: nothing shows that it came from the destination
  bool blames_link = false;     ///< another link may still reach the destination, so this says nothing about it
  bool lenience_helps = false;  ///< `"replies": "lenient"` takes a reply such as the one that came
  bool follows_misfit = false;  ///< it was refused because of an earlier `bad_reply`, whose particulars these are

  bool may_have_been_sent() const;
  /// A plain sentence: the cause, then the particulars.
  std::string to_string() const;
};

/// The destination's reply, its own exceptions included, or why there is none.
using Outcome = Expected<Pdu, Failure>;

inline tl::unexpected<Failure> failure(Cause cause, std::string detail = {}) {
  return unexpected(Failure{cause, std::move(detail)});
}

/// What the client gets.
Pdu reply_for(const Pdu& request, const Outcome& outcome);

}  // namespace mbp::modbus
