#include "journal/wording.h"

#include "modbus/describe.h"

namespace mbp::journal {
namespace {

std::string exception_text(std::int64_t code) {
  constexpr std::uint8_t any_function = 3;
  return modbus::describe_reply({any_function},
                                modbus::Pdu::exception(any_function, static_cast<modbus::Exception>(code)));
}

std::optional<std::int64_t> counted_from_one(std::optional<std::size_t> record) {
  return record ? std::optional{static_cast<std::int64_t>(*record) + 1} : std::nullopt;
}

}  // namespace

EventRow row_of(const routing::Event& event, const Epoch& epoch) {
  constexpr std::array endings{"", "recovered", "quiet", "stopped"};
  EventRow row{.id = epoch.id_of(event.id, false),
               .kind = event.kind,
               .start = epoch.date_of(event.start),
               .last = epoch.date_of(event.last),
               .ending = endings.at(static_cast<std::size_t>(event.ending)),
               .destination = event.destination.empty() ? routing::to_string(event.target) : event.destination,
               .cause = event.cause,
               .exception = event.exception,
               .requests = static_cast<std::int64_t>(event.requests),
               .count = static_cast<std::int64_t>(event.count),
               .has_more_clients = event.has_more_clients,
               .is_simulated = event.is_simulated};
  if (event.end) row.end = epoch.date_of(*event.end);
  if (event.exception != 0) row.cause = exception_text(event.exception);
  if (const auto& failure = event.failure) {
    row.cause = failure->to_string();
    row.code = modbus::name_of(failure->cause);
    row.mstr_code = failure->mstr_code;
    if (failure->cause != modbus::Cause::client_gone) row.exception = static_cast<int>(exception_for(failure->cause));
  }
  row.clients.reserve(event.clients.size());
  for (const routing::Origin& client : event.clients) row.clients.push_back(client_name(client));
  if (const auto& first = event.first_request) {
    row.request = EventRow::Request{.point = first->point,
                                    .unit = first->unit,
                                    .inbound_path = first->inbound_path ? first->inbound_path->to_string() : "",
                                    .ethernet_record = counted_from_one(first->ethernet_record),
                                    .mbplus_record = counted_from_one(first->mbplus_record),
                                    .maybe_sent = first->maybe_sent};
  }
  return row;
}

std::string client_name(const routing::Origin& origin) {
  const IpAddress& address = origin.client.address;
  if (origin.side == routing::Entrance::ethernet) return address.to_string();
  if (origin.side == routing::Entrance::console && !address.is_unspecified()) return "console " + address.to_string();
  return origin.to_string();
}

std::string destination_name(const routing::WriteBatch::Party& party) {
  const bool names_a_unit = party.origin.side == routing::Entrance::ethernet || party.unit != 0;
  const bool has_target = !std::holds_alternative<std::monostate>(party.target);
  return !has_target && names_a_unit ? fmt::format("unit {}", party.unit) : routing::to_string(party.target);
}

std::string_view outcome_name(routing::WriteBatch::Outcome outcome) {
  constexpr std::array<std::string_view, 4> names{"ok", "exception", "refused", "unknown"};
  return names.at(static_cast<std::size_t>(outcome));
}

std::string_view cause_name(const routing::WriteBatch::Result& result) {
  using Outcome = routing::WriteBatch::Outcome;
  return result.outcome == Outcome::refused || result.outcome == Outcome::unknown ? modbus::name_of(result.cause) : "";
}

std::string cause_of(const WriteRow& write) {
  if (write.code.empty()) return write.exception != 0 ? exception_text(write.exception) : "";
  for (std::size_t number = 0; number < modbus::cause_count; ++number) {
    const auto cause = static_cast<modbus::Cause>(number);
    if (modbus::name_of(cause) == write.code) return modbus::Failure{cause}.to_string();
  }
  return write.code;
}

}  // namespace mbp::journal
