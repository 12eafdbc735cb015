#pragma once

#include "journal/database.h"
#include "journal/query.h"

namespace mbp::journal {

std::vector<WriteRow> find_writes(Database& database, const WriteQuery& query);

}  // namespace mbp::journal
