#include "daemon/effect_watch.h"

namespace mbp::daemon {

EffectWatch::EffectWatch(DataPath& data_path, const config::Store& store)
    : data_path_{data_path}, before_{store.in_force()->config} {
  data_path_.with_bridge(
      [this](routing::Bridge& bridge) { activity_ = config::Activity::of(bridge, before_->bridge); });
}

config::Effects EffectWatch::effects_of(const config::Store::Change& change,
                                        const std::optional<config::Visitor>& visitor) {
  // The new lines have been tried by now, which finds more than a look at their files.
  data_path_.with_bridge([&](routing::Bridge& bridge) {
    activity_.closed_lines = config::Activity::closed_lines_of(bridge, change.config->bridge);
  });
  return config::effects_of(*before_, *change.config, activity_, visitor);
}

}  // namespace mbp::daemon
