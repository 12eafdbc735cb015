#pragma once

#include "journal/health.h"
#include "journal/query.h"
#include "json/json_text.h"

/// The journal's rows as REST shows them. Every row of a kind has the same keys, which are its CSV columns too.
namespace mbp::web {

json::Json view(const journal::EventRow& event);
json::Json view(const journal::WriteRow& write);
json::Json view(const journal::Figures& figures);
json::Json view(const journal::Health& health, std::uint32_t keep_days);

std::string journal_csv_header(const json::Json& row);
/// No cell of it is one that a spreadsheet would run or change.
std::string journal_csv_line(const json::Json& row);

}  // namespace mbp::web
