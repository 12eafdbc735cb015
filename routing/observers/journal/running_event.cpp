#include "routing/observers/journal/running_event.h"

#include <algorithm>

namespace mbp::routing {

void RunningEvent::add_client(const Origin& client) {
  const Origin host{.side = client.side, .client = {client.client.address}, .number = client.number};
  if (std::ranges::find(event.clients, host) != event.clients.end()) return;
  if (event.clients.size() == Event::max_clients) {
    event.has_more_clients = true;
  } else {
    event.clients.push_back(host);
  }
}

void RunningEvent::count(const Origin& client, TimePoint now) {
  ++event.requests;
  event.last = now;
  add_client(client);
  has_changed = true;
}

void RunningEvent::absorb(const Event& other) {
  event.requests += other.requests;
  event.start = std::min(event.start, other.start);
  event.last = std::max(event.last, other.last);
  event.has_more_clients = event.has_more_clients || other.has_more_clients;
  for (const Origin& client : other.clients) add_client(client);
  has_changed = true;
}

void RunningEvent::publish(EventLog& log) {
  if (is_shown && std::exchange(has_changed, false)) log.put(event);
}

void RunningEvent::end(EventLog& log, TimePoint time, Event::Ending ending) {
  event.end = time;
  event.ending = ending;
  if (is_shown) log.put(event);
}

}  // namespace mbp::routing
