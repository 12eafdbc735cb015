#include "devices.h"

namespace mbp::chaos {

UnrulyTcpDevice::UnrulyTcpDevice(World& world, Ledger& ledger, DeviceId id)
    : world_{world}, ledger_{ledger}, id_{id}, device_{world.runtime, {{{127, 0, 1, id}}, 502}} {
  device_.behaviour = [this](const auto& request) { serve(request); };
  world.now_and_then(3s, [this] {
    if (!device_.connections.empty()) device_.connections.back().close();
  });
}

void UnrulyTcpDevice::lose_power_now_and_then() {
  world_.now_and_then(12s, [this] {
    if (std::exchange(is_off_, true)) return;
    const Endpoint endpoint{{{127, 0, 1, id_}}, 502};
    world_.runtime.silent_endpoints.insert(endpoint);
    world_.after(world_.up_to(5s), [this, endpoint] {
      is_off_ = false;
      world_.runtime.silent_endpoints.erase(endpoint);
      for (test::TcpPeer& connection : device_.connections) connection.reset();
    });
  });
}

void UnrulyTcpDevice::serve(const test::TcpTestDevice::Received& request) {
  enum Whim { ignore, hang_up, reset, be_late, repeat_last_reply, use_other_unit, send_noise };

  if (is_off_) return;
  test::TcpPeer& connection = *request.connection;
  modbus::Adu reply{request.adu.transaction, request.adu.unit, ledger_.execute(id_, request.adu.pdu)};
  const unsigned whim = world_.is_calm ? ~0U : world_.below(150);
  if (whim == ignore) return;
  if (whim == hang_up) return connection.close();
  if (whim == reset) return connection.reset();
  if (whim == send_noise) return connection.send_raw(test::bytes("FF FF FF FF FF"));
  if (whim == repeat_last_reply && !last_reply_.pdu.empty() && last_reply_.transaction != reply.transaction) {
    connection.send(last_reply_.transaction, last_reply_.unit, last_reply_.pdu);
  }
  if (whim == use_other_unit) ++reply.unit;
  world_.after(world_.up_to(whim == be_late ? 1s : 4ms), [this, &connection, reply] {
    last_reply_ = reply;
    connection.send(reply.transaction, reply.unit, reply.pdu);
  });
}

UnrulySlaves::UnrulySlaves(World& world, Ledger& ledger, const std::string& device)
    : world_{world}, ledger_{ledger}, line_{world.runtime, device} {
  start();
}

UnrulySlaves::UnrulySlaves(World& world, Ledger& ledger, Endpoint terminal_server)
    : world_{world}, ledger_{ledger}, line_{world.runtime, terminal_server} {
  start();
}

void UnrulySlaves::start() {
  line_.on_heard = [this](const Bytes& frame) { serve(frame); };
  world_.now_and_then(20s, [this] {
    if (!line_.is_connected()) return;
    line_.unplug();
    world_.after(world_.up_to(1s), [this] { line_.plug(); });
  });
}

void UnrulySlaves::serve(const Bytes& frame) {
  enum Whim { ignore, be_late, corrupt, add_zeros };

  const modbus::Pdu request{ByteView{frame}.subspan(1, frame.size() - 3)};
  Bytes reply = test::rtu(frame[0], ledger_.execute(frame[0], request));
  const unsigned whim = world_.is_calm ? ~0U : world_.below(80);
  if (whim == ignore) return;
  if (whim == corrupt) reply[world_.below(reply.size())] ^= 0x10;
  if (whim == add_zeros) reply.insert(reply.begin(), 0);
  // Later than `late_reply`, the promise ends.
  line_.send(reply, whim == be_late ? timeout + world_.up_to(late_reply) : 3ms + world_.up_to(5ms));
}

SoundSlaves::SoundSlaves(World& world, Ledger& ledger, const std::string& device, DeviceId off)
    : line_{world.runtime, device} {
  const auto answer = [&ledger, off](const modbus::SerialFrame& request) {
    return request.address == off ? std::nullopt : std::optional{ledger.execute(request.address, request.pdu)};
  };
  line_.serve(answer, reply_time);
}

UnrulyNode::UnrulyNode(World& world, Ledger& ledger, std::shared_ptr<sim::LivePlant> plant, sim::Place place,
                       DeviceId id)
    : world_{world}, ledger_{ledger}, id_{id}, link_{link::join_plant(std::move(plant), place, *this)} {}

void UnrulyNode::on_request(const link::SlaveRequest& request) {
  const modbus::Pdu reply = ledger_.execute(id_, request.pdu);
  open_[request.requester] = reply;
  const bool is_late = !world_.is_calm && world_.one_in(60);
  world_.after(world_.up_to(is_late ? 2s : 10ms), [this, requester = request.requester, reply] {
    if (open_.contains(requester) && open_.at(requester) == reply) link_->reply(requester, reply);
  });
}

void UnrulyNode::ask(const bus::Path& path, DeviceId device) {
  const auto index = low_byte(world_.below(asked_.size()));
  const bus::MasterPath master_path{bus::PathKind::data, index};
  if (asked_[index] && world_.one_in(10)) {
    link_->abort(master_path);
    ledger_.excuse(*std::exchange(asked_[index], std::nullopt));
  }
  if (asked_[index] || !link_->is_up()) return;
  // MB+ keeps no order between requests, so each counts as a client of its own.
  const auto [id, pdu] = ledger_.ask(ledger_.new_client(), device);
  asked_[index] = id;
  link_->send(master_path, path, pdu, never);
}

void UnrulyNode::on_reply(bus::MasterPath master_path, const modbus::Outcome& outcome) {
  const std::size_t id = std::exchange(asked_.at(master_path.index), std::nullopt).value();
  outcome ? ledger_.note_answer(id, *outcome) : ledger_.excuse(id);
}

}  // namespace mbp::chaos
