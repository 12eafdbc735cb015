#pragma once

#include "config/effects/effects.h"
#include "config/store/store.h"
#include "daemon/data_path.h"

namespace mbp::daemon {

/// Tells what a save or a reload did. Make it just before, while those whom the change cuts off are still there.
class EffectWatch {
 public:
  EffectWatch(DataPath& data_path, const config::Store& store);

  config::Effects effects_of(const config::Store::Change& change, const std::optional<config::Visitor>& visitor);

 private:
  DataPath& data_path_;
  std::shared_ptr<const config::Config> before_;
  config::Activity activity_;
};

}  // namespace mbp::daemon
