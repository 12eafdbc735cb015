#include "journal/files.h"

#include <fmt/core.h>

#include "journal/database.h"

namespace mbp::journal {

bool is_journal_file(std::string_view name) {
  return name.starts_with(file_name) || name.starts_with("journal-damaged-");
}

Expected<void> copy(const std::filesystem::path& state_folder, const std::filesystem::path& target) {
  const std::filesystem::path file = state_folder / file_name;
  try {
    Database{file, Database::Access::read}.change("VACUUM INTO ?", ("." / target).string());
    return {};
  } catch (const DatabaseError& error) {
    return unexpected(fmt::format("cannot copy {}: {}", file.string(), error.what()));
  }
}

Expected<std::string> set_aside(const std::filesystem::path& state_folder) {
  const std::string file = state_folder / file_name;
  for (unsigned number = 1; number <= max_damaged_files; ++number) {
    const std::string name = fmt::format("journal-damaged-{}.db", number);
    const std::string target = state_folder / name;
    std::error_code error;
    if (std::filesystem::exists(target, error) || std::filesystem::exists(target + "-wal", error)) continue;
    std::filesystem::rename(file, target, error);
    if (error) return unexpected(fmt::format("it cannot be set aside: {}", error.message()));
    std::filesystem::rename(file + "-wal", target + "-wal", error);
    std::filesystem::remove(file + "-shm", error);
    return name;
  }
  return unexpected(fmt::format("{} damaged ones are set aside already; remove some", max_damaged_files));
}

}  // namespace mbp::journal
