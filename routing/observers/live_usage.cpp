#include "routing/observers/live_usage.h"

namespace mbp::routing {
namespace {

std::string identity_of(const EthernetRecord& record) {
  return fmt::format("{} {} {}", record.units_text(), record.source.to_string(), record.listener);
}

std::string identity_of(const MbplusRecord& record) {
  return record.filter.to_string();
}

std::vector<std::string> identities_of(const auto& table) {
  std::vector<std::string> filters;
  filters.reserve(table.records().size());
  for (const auto& record : table.records()) filters.push_back(identity_of(record));
  return filters;
}

std::vector<RecordUse> named_uses(const RecordHits& hits, const auto& table) {
  std::vector<RecordUse> uses;
  uses.reserve(table.records().size());
  for (const auto& record : table.records()) uses.push_back({record.policy.name, hits.of(uses.size())});
  return uses;
}

std::optional<modbus::UnitId> unit_named_in(const Address& address) {
  if (const auto* by_unit = std::get_if<ByUnit>(&address)) return by_unit->unit;
  if (const auto* slave = std::get_if<BySlaveAddress>(&address)) return slave->address;
  return std::nullopt;
}

}  // namespace

void LiveUsage::set_records(const Settings& settings, TimePoint now) {
  ethernet_hits_.set_filters(identities_of(settings.ethernet_table), now);
  mbplus_hits_.set_filters(identities_of(settings.mbplus_table), now);
}

void LiveUsage::on_finished(const Request& request, const modbus::Outcome& outcome, TimePoint now) {
  const Origin& origin = request.pipeline.sender.origin;
  FinishedRequest finished{.client = {origin.side, origin.client.address, origin.number},
                           .unit = unit_named_in(request.address),
                           .request = RequestHead{request.pdu.bytes()},
                           .arrival = request.arrival};
  if (const auto* inbound = std::get_if<InboundPath>(&request.address)) finished.inbound = *inbound;
  if (outcome) finished.set_reply(outcome->bytes(), now);
  usage_.add(request.binding.target, finished);

  if (const auto record = request.binding.ethernet_record) ethernet_hits_.add(*record, request.arrival);
  if (const auto record = request.binding.mbplus_record) mbplus_hits_.add(*record, request.arrival);
}

LiveUsageReport LiveUsage::report(const Settings& settings, TimePoint now) const {
  return {usage_.report(now), named_uses(ethernet_hits_, settings.ethernet_table),
          named_uses(mbplus_hits_, settings.mbplus_table)};
}

}  // namespace mbp::routing
