#include "modbus/failure.h"

#include <array>

namespace mbp::modbus {
namespace {

enum Sending { never_sent, maybe_sent };

struct CauseRow {
  std::string_view name;
  Exception exception;
  Sending sending;
  std::string_view sentence;
};

constexpr Exception illegal_function = Exception::illegal_function;
constexpr Exception path_unavailable = Exception::path_unavailable;
constexpr Exception target_failed = Exception::target_failed;

/// In the order of `Cause`.
constexpr std::array<CauseRow, cause_count> causes{{
    {"read_only", illegal_function, never_sent, "the route is read-only"},
    {"function_forbidden", illegal_function, never_sent, "the route does not allow this function"},
    {"role_forbidden", illegal_function, never_sent, "the client's role is not allowed"},
    {"address_forbidden", Exception::illegal_address, never_sent, "the route does not allow these addresses"},
    {"no_route", path_unavailable, never_sent, "no route"},
    {"out_of_range", path_unavailable, never_sent, "the route is out of range"},
    {"no_lookup_entry", path_unavailable, never_sent, "the lookup entry is missing"},
    {"unreachable", path_unavailable, never_sent, "the path cannot be reached from here"},
    {"too_long", path_unavailable, never_sent, "the request is too long for its way"},
    {"link_down", path_unavailable, never_sent, "the MB+ link is down"},
    {"port_down", path_unavailable, never_sent, "the serial port is not open"},
    {"script_failed", path_unavailable, never_sent, "the port's script has failed"},
    {"loop", path_unavailable, never_sent, "the route leads back to the bridge"},
    {"queue_full", path_unavailable, never_sent, "the queue is full"},
    {"expired", path_unavailable, never_sent, "the request expired in the queue"},
    {"too_slow", path_unavailable, never_sent, "the destination cannot answer within the timeout"},
    {"no_free_path", path_unavailable, never_sent, "no path is free"},
    {"released", path_unavailable, never_sent, "the admin has released this programmer's session"},
    {"stopping", path_unavailable, never_sent, "the routers are stopping"},
    {"standby", path_unavailable, never_sent, "this bridge is the standby of a pair"},
    {"client_gone", path_unavailable, never_sent, "the client did not wait for the answer"},
    {"timeout", target_failed, maybe_sent, "the destination did not answer in time"},
    {"absent", target_failed, maybe_sent, "the destination is absent"},
    {"connect_failed", target_failed, never_sent, "cannot connect to the device"},
    {"unknown_host", target_failed, never_sent, "the host name does not resolve"},
    {"connection_lost", target_failed, maybe_sent, "the connection fell with the request out"},
    {"bad_reply", target_failed, maybe_sent, "the reply does not fit the request"},
    {"programmer_busy", target_failed, never_sent, "another programmer holds the destination"},
    {"routing_failed", target_failed, maybe_sent, "a router on the way could not deliver"},
    {"ignored", target_failed, never_sent, "the destination ignores this request, so it is only tried now and then"},
    {"suspect", target_failed, never_sent, "the destination has stopped answering and is set aside"},
}};

static_assert(std::ranges::all_of(causes,
                                  [](const CauseRow& row) {
                                    return !row.name.empty() &&
                                           (row.sending == never_sent || row.exception == target_failed);
                                  }),
              "every cause has a row, and only 0B leaves open whether a request was sent");

const CauseRow& row_of(Cause cause) {
  return causes[static_cast<std::size_t>(cause)];
}

}  // namespace

std::string_view name_of(Cause cause) {
  return row_of(cause).name;
}

Exception exception_for(Cause cause) {
  return row_of(cause).exception;
}

bool Failure::may_have_been_sent() const {
  return row_of(cause).sending == maybe_sent;
}

std::string Failure::to_string() const {
  std::string text{follows_misfit ? "it is only tried now and then, since its replies do not fit"
                                  : row_of(cause).sentence};
  if (!detail.empty()) text += fmt::format(": {}", detail);
  if (mstr_code != 0) text += fmt::format(" (MSTR code {:04X})", mstr_code);
  if (lenience_helps) text += R"(; to accept that, set "replies": "lenient" for the device or serial line)";
  return text;
}

Pdu reply_for(const Pdu& request, const Outcome& outcome) {
  return outcome ? *outcome : Pdu::exception(request.function(), exception_for(outcome.error().cause));
}

}  // namespace mbp::modbus
