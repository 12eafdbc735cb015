#include "routing/sides/mbplus_side.h"

namespace mbp::routing {

/// One master path of a node on MB+.
class MbplusSide::Node final : public Requester {
 public:
  Node(MbplusSide& side, RequesterId id, const link::SlaveRequest& first)
      : Requester{side.dispatcher_, {.side = Entrance::mbplus, .number = first.source}}, side_{side}, id_{id} {}

  void ask(const link::SlaveRequest& request) {
    cancel_requests();  // a reply names only its requester, so an earlier request's would pass for this one's
    submit({.path_kind = request.kind}, InboundPath{.path = request.path, .known_bytes = request.known_bytes},
           request.pdu);
  }

 private:
  void answer(Ticket /*ticket*/, const modbus::Pdu& request, const modbus::Outcome& outcome) override {
    side_.links_.reply(id_, modbus::reply_for(request, outcome));
  }

  MbplusSide& side_;
  RequesterId id_;
};

MbplusSide::MbplusSide(Dispatcher& dispatcher, Bridge::MakeLink make_link)
    : dispatcher_{dispatcher},
      links_{dispatcher.runtime(), std::move(make_link), *this},
      outbound_{dispatcher.channel_context(), dispatcher.runtime(), links_} {
  restart();
}

MbplusSide::~MbplusSide() = default;

void MbplusSide::configure(const link::NetworkSettings& settings) {
  const bool changes_node = std::exchange(node_, settings.node) != settings.node;
  settings_ = settings.links();
  if (!links_.keeps_any_of(settings_)) return restart();
  links_.configure(settings_);
  std::erase_if(requesters_, [this](const auto& node) { return !links_.can_reply(node.first); });
  if (changes_node) local_unit_.emplace(links_, node_);
}

void MbplusSide::restart() {
  requesters_.clear();
  dispatcher_.evict(channel(), {modbus::Cause::link_down, "the link is being restarted"});
  links_.configure({});
  links_.configure(settings_);
  local_unit_.emplace(links_, node_);
}

Expected<Destination*, modbus::Failure> MbplusSide::destination_for(const bus::Path& path) {
  std::uint64_t key = 0;
  for (const std::uint8_t byte : path.bytes) key = key << 8U | byte;
  if (Destination* destination = channel().destination(key, path)) return destination;
  return modbus::failure(modbus::Cause::queue_full,
                         fmt::format("{} destinations, the limit, are busy", Channel::max_destinations));
}

void MbplusSide::on_outcome(link::Outbound& outbound, const modbus::Outcome& outcome) {
  outbound_.transport.on_outcome(outbound, outcome);
}

void MbplusSide::on_request(RequesterId requester, const link::SlaveRequest& request) {
  if (!requesters_.contains(requester)) {
    // So there are never more of them than the links have slave paths, and sessions.
    std::erase_if(requesters_, [](const auto& node) {
      const Node& known = *node.second;
      return known.is_idle() && !known.holds_session() && !known.was_released();
    });
    requesters_[requester] = std::make_unique<Node>(*this, requester, request);
  }
  requesters_.at(requester)->ask(request);
}

void MbplusSide::on_requester_gone(RequesterId requester) {
  requesters_.erase(requester);
}

// Requesters stay: the link says which have gone, and the serial link's inbound lines outlast its outbound one.
void MbplusSide::on_change() {
  outbound_.transport.on_link_change();
}

}  // namespace mbp::routing
