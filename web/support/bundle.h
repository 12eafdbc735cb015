#pragma once

#include "web/api/call.h"

namespace mbp::web {

/// A .tar.gz of what someone needs who is asked for help. No file of the host goes into it, only the reports that
/// bundle.cpp lists. So a new kind of secret stays out unless someone adds it there.
Response make_support_bundle(const Call& call);

}  // namespace mbp::web
