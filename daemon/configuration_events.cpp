#include "daemon/configuration_events.h"

#include "routing/engine/event_log.h"

namespace mbp::daemon {
namespace {

bool was_edited_while_stopped(const config::History& history, std::chrono::system_clock::time_point start) {
  const auto versions = history.versions();
  return versions.size() > 1 && versions.front().time >= std::chrono::floor<Seconds>(start);
}

}  // namespace

void record_configuration_changes(config::Store& store, DataPath& data_path) {
  store.on_change = [&store, &data_path, start = std::chrono::system_clock::now(), last_etag = std::string{}](
                        const config::Store::InForce& next, const std::string& author) mutable {
    const std::string before = std::exchange(last_etag, next.etag);
    if (before.empty() ? !was_edited_while_stopped(store.history(), start) : before == next.etag) return;
    const std::string cause = next.version ? fmt::format("version {}, by {}", *next.version, author) : "by " + author;
    data_path.with_bridge([&](routing::Bridge& bridge) { bridge.events().note("configuration", "", cause); });
  };
}

}  // namespace mbp::daemon
