#pragma once

#include "journal/database.h"
#include "journal/query.h"

namespace mbp::journal {

/// Adds to what its minute has already.
void add_figures(Database& database, Figures figures);
/// When the journal was last written. Empty if it has no figures.
std::optional<Time> last_figures(Database& database);

std::vector<Figures> find_figures(Database& database, const FiguresQuery& query);

}  // namespace mbp::journal
