#pragma once

#include <filesystem>
#include <string_view>

#include "base/expected.h"

/// The journal's files in the state folder. Only SQLite may open them inside the daemon: closing any other descriptor
/// of a file drops the process's locks on it.
namespace mbp::journal {

constexpr std::string_view file_name = "journal.db";
constexpr unsigned max_damaged_files = 10;

/// The journal itself, what SQLite keeps beside it, and damaged ones that were set aside.
bool is_journal_file(std::string_view name);

/// Writes the journal as it is at one moment into `target`, which must be empty or absent. A daemon may be running.
Expected<void> copy(const std::filesystem::path& state_folder, const std::filesystem::path& target);

/// Gives the journal, which nobody may have open, a name that no file has, and returns that name.
Expected<std::string> set_aside(const std::filesystem::path& state_folder);

}  // namespace mbp::journal
