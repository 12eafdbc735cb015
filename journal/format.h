#pragma once

#include "journal/database.h"

namespace mbp::journal {

/// It is SQLite's `user_version`. A change of the tables needs a new one, and a fixture.
constexpr std::int64_t format_version = 1;
constexpr std::int64_t page_size = 1024;
/// What the write-ahead log takes, but for a moment after a large batch.
constexpr std::int64_t log_allowance = 1'200'000;

/// Opens the journal for writing, and makes it if there is none. It throws, and changes nothing, if the file is
/// damaged, another program's, or of a later format.
Database open_or_create(const std::filesystem::path& file);

}  // namespace mbp::journal
