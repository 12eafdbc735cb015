#pragma once

#include "config/store/store.h"
#include "daemon/data_path.h"

namespace mbp::daemon {

/// Makes an event for the journal of each change of the configuration, however it came about.
void record_configuration_changes(config::Store& store, DataPath& data_path);

}  // namespace mbp::daemon
