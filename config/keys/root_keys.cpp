#include <algorithm>
#include <set>

#include "base/text.h"
#include "config/keys/keys.h"
#include "config/keys/values.h"
#include "config/load.h"

namespace mbp::config {
namespace {

constexpr std::size_t max_listeners = 64;
constexpr std::size_t max_web_hosts = 64;

bool collide(Endpoint one, Endpoint other) {
  return one.covers(other) || other.covers(one);
}

/// Reads an address to listen on, which none of `listeners` but its own may have taken.
bool describe_listen_address(Form& form, Endpoint& endpoint, const std::vector<routing::ListenSettings>& listeners) {
  if (!form.parsed(endpoint)) {
    if (form.given()) endpoint = {};  // so that nothing collides with a default that was not asked for
    return false;
  }
  const auto taken = std::ranges::find_if(listeners, [&](const routing::ListenSettings& listener) {
    return &listener.endpoint != &endpoint && collide(listener.endpoint, endpoint);
  });
  if (taken != listeners.end()) {
    const bool across_families = taken->endpoint.address.is_ipv6() != endpoint.address.is_ipv6();
    form.error(fmt::format("ethernet.listen already takes this port, with {}{}", taken->endpoint.to_string(),
                           across_families ? "; [::] alone serves both IPv6 and IPv4" : ""));
  }
  return true;
}

void describe_system(Form& form, Config& config) {
  describe_name(form.key({"name", "Name", "What the console and the status call this bridge."}), config.name);
  form.key({"logging", "Traffic logging", "Which transactions go into the logs of the listening points."})
      .word(config.bridge.logging, {"none", "errors", "all"});
  form.key({"diagnostic_interval_ms", "Diagnostic interval", "How often the console refreshes its figures."})
      .number(config.diagnostic_interval, {50, 3'600'000});
}

void describe_listeners(Form& form, std::vector<routing::ListenSettings>& listeners) {
  form.key({"listen", "Listen on", "Where Modbus TCP clients connect. Absent: 0.0.0.0:502."});
  form.list(listeners, max_listeners, [&](Form& item, routing::ListenSettings& listener) {
    const auto address = [&](Form& place) { describe_listen_address(place, listener.endpoint, listeners); };
    item.either(listener != routing::ListenSettings{listener.endpoint}, address, [&](Form& keys) {
      address(keys.key({"address", "Address", "The address and port. 0.0.0.0 is all of IPv4, and [::] both families.",
                        Key::Use::required, "0.0.0.0:802"}));
      describe_name(keys.key({"name", "Name", "The name by which Ethernet records match it."}), listener.name);
      keys.key({"framing", "Framing", "Modbus TCP, or RTU frames over TCP."}).word(listener.framing, {"tcp", "rtu"});
      describe_tls(keys, listener.tls, io::TlsContext::Side::server);
    });
  });
}

void describe_ethernet(Form& form, routing::Settings& settings) {
  describe_listeners(form, settings.listen);
  form.key({"allow", "Allowed sources", "The addresses and subnets that may connect. Absent: any.", Key::Use::optional,
            "10.1.0.0/16"});
  form.optional(settings.allow, [&](std::vector<Subnet>& subnets) {
    return form.list(subnets, routing::max_records, [](Form& item, Subnet& subnet) { item.parsed(subnet); });
  });
  form.key({"idle_timeout_s", "Idle timeout",
            "A client's or device's connection is closed after this long unused. 0: never."})
      .number(settings.idle_timeout, {0, 2'592'000});
  form.key({"max_connections", "Most connections", "With this many, one of the host that has most gives way."})
      .number(settings.max_connections, {1, 100'000});
  form.key({"target_port", "Target port", "The TCP port of destinations that name none."})
      .number(settings.target_port, tcp_ports);
  form.key({"default_unit", "Default unit", "The unit that 0 and 255 stand for while dynamic routing is off."})
      .number(settings.default_unit, {1, 253});
  form.key({"local_unit", "Local unit", "Global data, active nodes and statistics as registers. Absent: off."});
  form.optional(settings.local_unit, [&](routing::LocalUnitSettings& local) {
    return form.object([&](Form& keys) {
      keys.key({"unit", "Unit", "The unit under which clients find it."}).number(local.unit, {1, 253});
      describe_access(keys, local.source, local.policy);
    });
  });
}

void describe_web_tls(Form& form, WebSettings& web) {
  form.key(
      {"tls", "HTTPS",
       "false, \"self-signed\", or files of your own. Absent: false on a loopback address, else \"self-signed\"."});
  // Left out of the normal form, or a console that is moved off the loopback address would stay on plain HTTP.
  if (!form.present(web.tls != WebSettings::Tls::off || !web.listen.address.is_loopback())) return;
  const auto plain = [&](Form& place) { place.word(web.tls, {"false", "self-signed"}); };
  const bool read = form.either(web.tls == WebSettings::Tls::files, plain, [&](Form& keys) {
    web.tls = WebSettings::Tls::files;
    describe_key_pair(keys, web.certificate, web.key);
  });
  // The console asks no client for a certificate, so any authority will do for the check.
  if (read && web.tls == WebSettings::Tls::files) {
    check_tls(form, {web.certificate, web.key, web.certificate}, io::TlsContext::Side::server);
  }
}

void describe_web(Form& form, WebSettings& web, const routing::Settings& settings) {
  form.key({"listen", "Listen on", "The address and port of the console and the REST API."});
  if (describe_listen_address(form, web.listen, settings.listen) && !web.listen.address.is_loopback()) {
    web.tls = WebSettings::Tls::self_signed;
  }
  form.key({"guest", "Guest", "Whether a guest may read: not at all, without a login, or with a password."})
      .word(web.guest, {"off", "open", "password"});
  describe_web_tls(form, web);
  form.key({"hosts", "Host names", "Further names under which browsers may reach the console.", Key::Use::optional,
            "bridge.plant.example"});
  form.list(web.hosts, max_web_hosts, [](Form& item, std::string& host) { item.parsed(host, host, parse_host); });
}

void describe_device(Form& form, modbus::DeviceSettings& device, std::uint16_t target_port,
                     std::set<std::string>& listed) {
  HostAndPort address{device.host, device.port};
  form.key({"address", "Address", "HOST:PORT as the routes name it. Without a port: the target port.",
            Key::Use::required, "10.1.7.70:502"});
  if (form.parsed(address, address.to_string(), [&](auto text) { return HostAndPort::parse(text, target_port); })) {
    device.host = address.host;
    device.port = address.port;
    if (!listed.insert(address.to_string()).second)
      form.error(address.to_string() + " is listed twice; keep one entry");
  }
  form.key({"connections", "Connections", "How many connections the bridge may open to it."})
      .number(device.connections, {1, 64});
  form.key({"max_in_flight", "Requests in flight", "How many requests may await replies on each connection."})
      .number(device.max_in_flight, {1, 64});
  form.key({"framing", "Framing", "Modbus TCP, or RTU frames over TCP."}).word(device.framing, {"tcp", "rtu"});
  if (device.framing == modbus::Framing::rtu && device.max_in_flight > 1) {
    form.error_at("max_in_flight", "RTU frames have no transaction id, so this must be 1");
  }
  describe_replies(form, device.replies);
  if (device.replies == modbus::Replies::lenient && device.connections * device.max_in_flight > 1) {
    form.warn_at("replies", R"(lenient means one request at a time, so "connections" and "max_in_flight" count as 1)");
  }
  form.key({"connect_delay_ms", "Connect delay", "The pause between connecting and the first request."})
      .number(device.connect_delay, {0, 60'000});
  form.key({"request_gap_ms", "Request gap", "The least pause before each further request."})
      .number(device.request_gap, {0, 60'000});
  describe_tls(form, device.tls, io::TlsContext::Side::client);
}

}  // namespace

void describe(Form& form, Draft& draft) {
  Config& config = draft.config;
  routing::Settings& settings = config.bridge;
  DeviceOwners owners;

  int version = format_version;
  form.key({"version", "Version", "The version of this format.", Key::Use::required})
      .number(version, {1, format_version});
  form.key({"system", "System", "The bridge's name and logging."}).object([&](Form& keys) {
    describe_system(keys, config);
  });
  form.key({"ethernet", "Ethernet", "The Modbus TCP server."}).object([&](Form& keys) {
    describe_ethernet(keys, settings);
  });
  form.key({"mbplus", "Modbus Plus", "The bridge's place on MB+, and how it gets there."}).object([&](Form& keys) {
    describe_mbplus(keys, settings, owners);
  });
  form.key({"web", "Console", "The browser console and the REST API. Absent: neither."});
  form.optional(config.web,
                [&](WebSettings& web) { return form.object([&](Form& keys) { describe_web(keys, web, settings); }); });
  form.key({"routes", "Routes", "The routing tables. In each, the first record that matches decides."})
      .object([&](Form& keys) { describe_routes(keys, draft); });
  describe_lookup(form, draft.lookup);

  std::set<std::string> listed;
  const auto device_keys = [&](Form& keys, modbus::DeviceSettings& device) {
    describe_device(keys, device, settings.target_port, listed);
  };
  form.key({"devices", "Devices", "How to treat single Ethernet devices. Unlisted ones get the defaults."})
      .objects(settings.devices, routing::max_records, device_keys, Form::Layout::rows);
  describe_serial_ports(form, settings, owners);
  describe_redundancy(form, config.redundancy);
  form.key({"journal", "Journal", "The history of outages and writes, in the state folder."}).object([&](Form& keys) {
    describe_journal(keys, config.journal);
  });
}

Draft Draft::of(const Config& config) {
  const routing::Settings& settings = config.bridge;
  return {config, settings.ethernet_table.records(), settings.mbplus_table.records(), settings.mbplus_table.lookup()};
}

Config Draft::finish() && {
  routing::Settings& settings = config.bridge;
  settings.ethernet_table = routing::EthernetTable{std::move(ethernet)};
  settings.mbplus_table = routing::MbplusTable{std::move(mbplus), std::move(lookup)};
  return std::move(config);
}

}  // namespace mbp::config
