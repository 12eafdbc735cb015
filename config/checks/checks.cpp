#include "config/checks/checks.h"

#include <fmt/chrono.h>

#include <algorithm>

#include "config/store/certificates.h"

namespace mbp::config {
namespace {

void check_expiry(const io::PemFile& file, const std::string& pointer, Findings& findings) {
  const auto expiry = io::certificate_expiry(file.text);
  const auto now = std::chrono::system_clock::now();
  if (!expiry || *expiry > now + expiry_notice) return;
  findings.warn(pointer, fmt::format("a certificate in {} {} on {:%Y-%m-%d}; renew it", file.path.written,
                                     *expiry < now ? "expired" : "expires", fmt::gmtime(*expiry)));
}

template <class Item>
void check_certificates(const std::vector<Item>& items, std::string_view pointer, Findings& findings) {
  for (std::size_t i = 0; i < items.size(); ++i) {
    const auto& tls = items[i].tls;
    if (!tls) continue;
    check_expiry(tls->certificate, fmt::format("{}/{}/tls/certificate", pointer, i), findings);
    check_expiry(tls->ca, fmt::format("{}/{}/tls/ca", pointer, i), findings);
  }
}

void check_web(const WebSettings& web, Findings& findings) {
  if (web.tls == WebSettings::Tls::files) check_expiry(web.certificate, "/web/tls/certificate", findings);
  if (web.tls == WebSettings::Tls::off && !web.listen.address.is_loopback()) {
    findings.warn("/web/tls", "passwords cross the network in the clear; use \"self-signed\"");
  }
}

void check_roles(const routing::Settings& settings, Findings& findings) {
  if (std::ranges::any_of(settings.listen, [](const auto& listener) { return listener.tls.has_value(); })) return;
  const auto warn = [&](const std::string& pointer) {
    findings.warn(pointer + "/roles",
                  "roles come from client certificates, and no listener has TLS, so every request gets exception 01");
  };
  const auto& records = settings.ethernet_table.records();
  for (std::size_t i = 0; i < records.size(); ++i) {
    if (records[i].policy.roles) warn(fmt::format("/routes/ethernet_to_mbplus/{}", i));
  }
  if (settings.dynamic.enabled && settings.dynamic.policy.roles) warn("/routes/dynamic");
  if (settings.local_unit && settings.local_unit->policy.roles) warn("/ethernet/local_unit");
}

void check_ethernet(const routing::Settings& settings, Findings& findings) {
  if (settings.allow && settings.allow->empty()) {
    findings.warn("/ethernet/allow", "the list is empty, so no client can connect; remove the key to allow any");
  }
  if (!settings.default_unit) return;
  const modbus::UnitId unit = *settings.default_unit;
  const bool is_local = settings.local_unit && settings.local_unit->unit == unit;
  if (settings.dynamic.enabled) {
    findings.warn("/ethernet/default_unit", "this has no effect while dynamic routing is on");
  } else if (!is_local && settings.ethernet_table.records_for_unit(unit) == 0) {
    findings.warn("/ethernet/default_unit", fmt::format("no record covers unit {}", unit));
  }
}

}  // namespace

void Findings::error(std::string_view pointer, std::string message) {
  // Finding a place takes time, and one past the limit is only counted.
  document_.at(document_.error_count() < json::max_diagnostics ? pointer : "").error(std::move(message));
}

void Findings::warn(std::string_view pointer, std::string message) {
  document_.at(warnings_++ < json::max_diagnostics ? pointer : "").warn(std::move(message));
}

void check(const Config& config, Findings& findings) {
  const routing::Settings& settings = config.bridge;
  check_certificates(settings.listen, "/ethernet/listen", findings);
  check_certificates(settings.devices, "/devices", findings);
  if (config.redundancy && config.redundancy->peer && config.redundancy->peer->ca) {
    check_expiry(*config.redundancy->peer->ca, "/redundancy/peer/ca", findings);
  }
  if (config.web) check_web(*config.web, findings);
  check_roles(settings, findings);
  check_ethernet(settings, findings);
  check_matching(settings, findings);
  check_records(settings, findings);
  check_registers(settings, findings);
  check_restrictions(settings, findings);
  check_links(settings, findings);
  check_rtu_devices(settings, findings);
  check_gateway_routes(settings, findings);
  check_redundancy(config, findings);
}

}  // namespace mbp::config
