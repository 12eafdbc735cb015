#pragma once

#include "json/json_text.h"
#include "web/pair_report.h"

namespace mbp::web {

/// In the shape of `Pair` in openapi.json.
json::Json view_pair(const PairReport& pair, TimePoint now);

}  // namespace mbp::web
