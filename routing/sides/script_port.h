#pragma once

#include "routing/engine/requester.h"
#include "scripting/supervisor.h"

namespace mbp::routing {

/// A serial port with a script attached. It is a transport, to the script's registers, and a side, for its requests.
class ScriptPort final : private Transport, private scripting::Supervisor::Owner {
 public:
  ScriptPort(Dispatcher& dispatcher, const PortSettings& settings, const scripting::Source& source);
  ~ScriptPort() override;

  Channel& channel() { return channel_; }
  const scripting::Supervisor& supervisor() const { return supervisor_; }

 private:
  class Requests;

  std::string_view kind() const override { return "serial"; }
  std::string name() const override { return fmt::format("serial port {}", port_); }
  std::size_t capacity() const override { return 1; }
  std::optional<modbus::Failure> refusal(const Target& /*target*/) const override { return supervisor_.outage(); }
  bool can_send(const Target& /*target*/, SessionId /*session*/) const override { return supervisor_.can_serve(); }
  void send(Trip& trip) override;
  void abandon(Trip& /*trip*/) override { trip_ = nullptr; }

  void on_started() override;
  void on_reply(const modbus::Pdu& reply) override;
  Expected<void> on_request(std::uint16_t id, std::string_view path, const modbus::Pdu& request) override;
  void on_failed(const std::string& cause) override;
  void on_stopped() override;

  Dispatcher& dispatcher_;
  std::uint8_t port_;
  Trip* trip_ = nullptr;
  scripting::Supervisor supervisor_;
  Channel channel_;
  std::unique_ptr<Requests> requests_;  ///< of this run of the script
};

}  // namespace mbp::routing
