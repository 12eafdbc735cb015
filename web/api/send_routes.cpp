// The routes that put a request on a wire.

#include <future>
#include <nlohmann/json.hpp>

#include "config/keys/values.h"
#include "modbus/describe.h"
#include "modbus/functions.h"
#include "modbus/programming.h"
#include "web/api/call.h"
#include "web/views/reports.h"

namespace mbp::web {
namespace {

struct Order {
  routing::Bridge::Address address;
  modbus::Pdu pdu;
  Milliseconds timeout{5000};
};

struct Trip {
  modbus::Outcome outcome;
  Duration latency{};
  bool simulated = false;

  std::optional<modbus::Failure> failure() const { return outcome ? std::nullopt : std::optional{outcome.error()}; }
};

routing::Route read_route(json::Object& fields, const Call& call) {
  const auto parse = [&](std::string_view text) {
    return routing::Route::parse(text, call.config().bridge.mbplus.node);
  };
  return fields.required("path").parsed(parse).value_or(routing::Route{});
}

routing::DeviceTarget read_device(json::Object& fields, const Call& call) {
  routing::DeviceTarget device{.port = call.config().bridge.target_port, .unit = 1};
  const std::string host = fields.required("host").parsed(parse_host).value_or("");
  if (const auto address = IpAddress::parse(host)) {
    device.address = *address;
  } else {
    device.name = host;
  }
  fields["port"].read(device.port, 1, 65535);
  fields["unit"].read(device.unit, 0, 255);
  return device;
}

void read_timeout(json::Object& fields, Order& order) {
  fields["timeout_ms"].read(order.timeout, 50, 300000);
}

std::string name_of_address(const routing::Bridge::Address& address) {
  if (const auto* route = std::get_if<routing::Route>(&address)) return route->to_string();
  const auto& device = std::get<routing::DeviceTarget>(address);
  return fmt::format("{} unit {}", join_host_and_port(device.host(), device.port), device.unit);
}

/// Empty if the daemon stops first.
std::optional<Trip> send_and_wait(const Call& call, const Order& order) {
  const auto* route = std::get_if<routing::Route>(&order.address);
  const bool simulated = route != nullptr && route->via == routing::Route::Via::mbplus &&
                         call.ask_bridge(&routing::Bridge::link_status).simulated;
  // The bridge may answer after this thread has given up.
  const auto promise = std::make_shared<std::promise<Trip>>();
  std::future<Trip> trip = promise->get_future();
  call.tell_bridge([&](routing::Bridge& bridge) {
    bridge.transact(order.address, order.pdu, order.timeout,
                    [promise, simulated, start = std::chrono::steady_clock::now()](const modbus::Outcome& outcome) {
                      promise->set_value({outcome, std::chrono::steady_clock::now() - start, simulated});
                    },
                    {call.caller.name, call.request.peer.address});
  });
  while (trip.wait_for(50ms) != std::future_status::ready) {
    if (call.services.stopping) return std::nullopt;
  }
  return trip.get();
}

/// Every write goes into the audit log.
Trip carry_out(const Call& call, const Order& order) {
  const auto trip = send_and_wait(call, order);
  if (!modbus::is_harmless(order.pdu)) {
    const std::string end = !trip           ? "the bridge stopped"
                            : trip->outcome ? describe_reply(order.pdu, *trip->outcome)
                                            : trip->outcome.error().to_string();
    call.audit("write", fmt::format("{}: {} -> {}", name_of_address(order.address), describe_request(order.pdu), end),
               trip && trip->outcome && !trip->outcome->is_exception());
  }
  if (!trip) throw Refusal{503, "the bridge is stopping; the request may have been sent"};
  return *trip;
}

Response transact(const Call& call) {
  Order order;
  call.read_fields([&](json::Object& fields) {
    if (fields["host"]) {
      order.address = read_device(fields, call);
      fields.refuse("path", "give either path or host");
    } else {
      order.address = read_route(fields, call);
    }
    const json::Value pdu = fields.required("pdu");
    if (pdu.read_parsed(order.pdu, modbus::Pdu::parse) && (order.pdu.function() == 0 || order.pdu.is_exception())) {
      pdu.error("a request's function is 01 to 7F");
    }
    const auto* route = std::get_if<routing::Route>(&order.address);
    const bool is_for_slave = route != nullptr && route->via == routing::Route::Via::serial;
    if (is_for_slave && order.pdu.function() == modbus::function::slow_command)
      order.timeout = modbus::slow_command_time;
    read_timeout(fields, order);
  });
  const Trip trip = carry_out(call, order);
  const modbus::Pdu reply = modbus::reply_for(order.pdu, trip.outcome);
  return json_response({{"pdu", reply.to_string()},
                        {"request_text", describe_request(order.pdu)},
                        {"reply_text", describe_reply(order.pdu, reply)},
                        {"latency_ms", view_milliseconds(trip.latency)},
                        {"outcome", outcome_name(reply, !trip.outcome)},
                        {"failure", view(trip.failure())},
                        {"simulated", trip.simulated}});
}

Response test_connection(const Call& call) {
  Order order{.pdu = {modbus::function::read_holding_registers, 0, 0, 0, 1}};
  call.read_fields([&](json::Object& fields) {
    order.address = read_device(fields, call);
    read_timeout(fields, order);
  });
  const Trip trip = carry_out(call, order);
  const std::string message =
      !trip.outcome ? trip.outcome.error().to_string()
                    : fmt::format("{} answered a read of its first holding register with {}",
                                  name_of_address(order.address), describe_reply(order.pdu, *trip.outcome));
  return json_response({{"answered", trip.outcome.has_value()},
                        {"message", message},
                        {"latency_ms", view_milliseconds(trip.latency)},
                        {"failure", view(trip.failure())}});
}

Expected<modbus::Pdu> good_reply(const Order& order, const Trip& trip) {
  if (!trip.outcome) return unexpected(trip.outcome.error().to_string());
  if (trip.outcome->is_exception()) return fail("the node answered with {}", describe_reply(order.pdu, *trip.outcome));
  return *trip.outcome;
}

Response statistics_response(unsigned node, bool simulated, const Expected<bus::StatisticsBlock>& block) {
  Json reply{{"node", node}, {"simulated", simulated}, {"statistics", {}}, {"words", {}}, {"problem", {}}};
  if (!block) {
    reply["problem"] = block.error();
    return json_response(reply);
  }
  for (const bus::NamedStatistic& figure : bus::describe(*block)) {
    reply["statistics"].push_back({{"name", figure.name},
                                   {"label", figure.label},
                                   {"value", figure.value},
                                   {"text", figure.text},
                                   {"wraps_after", figure.wraps_after == 0 ? Json{} : Json(figure.wraps_after)},
                                   {"cleared", figure.is_cleared}});
  }
  reply["words"] = *block;
  return json_response(reply);
}

Response own_statistics(const Call& call) {
  const link::Status status = call.ask_bridge(&routing::Bridge::link_status);
  Expected<bus::StatisticsBlock> block = fail("the {} link has no statistics: {}", status.type, status.detail);
  if (status.statistics) block = *status.statistics;
  return statistics_response(call.config().bridge.mbplus.node, status.simulated, block);
}

Response node_statistics(const Call& call) {
  Order order{.pdu = bus::get_statistics_request()};
  call.read_fields([&](json::Object& fields) {
    order.address = read_route(fields, call);
    read_timeout(fields, order);
  });
  const Trip trip = carry_out(call, order);
  const auto block = good_reply(order, trip).and_then(bus::parse_statistics_reply);
  return statistics_response(std::get<routing::Route>(order.address).path[0], trip.simulated, block);
}

Response clear_statistics(const Call& call) {
  Order order{.pdu = bus::clear_statistics_request()};
  bool own = true;
  call.read_fields([&](json::Object& fields) {
    own = !fields["path"];
    if (!own) order.address = read_route(fields, call);
    read_timeout(fields, order);
  });
  if (own) {
    if (!call.ask_bridge(&routing::Bridge::clear_link_statistics)) throw Refusal{409, "this link has no statistics"};
    call.audit("statistics.clear");
  } else if (const auto reply = good_reply(order, carry_out(call, order)); !reply) {
    throw Refusal{502, "{}", reply.error()};
  }
  return done_response();
}

}  // namespace

std::vector<ApiRoute> send_routes() {
  return {{"POST", "/transaction", Role::admin, transact},
          {"POST", "/connection-test", Role::admin, test_connection},
          {"GET", "/mbplus/statistics", Role::guest, own_statistics},
          {"POST", "/mbplus/statistics/read", Role::admin, node_statistics},
          {"POST", "/mbplus/statistics/clear", Role::admin, clear_statistics}};
}

}  // namespace mbp::web
