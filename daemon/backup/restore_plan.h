#pragma once

#include <string>
#include <vector>

#include "daemon/backup/checked_backup.h"

namespace mbp::daemon::backup {

/// The folder in which a restore prepares the new state begins with this.
constexpr std::string_view staging_prefix = ".restoring-";

/// What a restore would do. Its paths are absolute, with every symbolic link followed.
struct RestorePlan {
  enum class Change { none, create, replace };

  struct File {
    fs::path path;
    std::string content;
    Change change = Change::create;
  };

  fs::path config_folder;
  fs::path state_folder;
  std::vector<File> files;          ///< the configuration is the last
  std::vector<fs::path> old_state;  ///< the names in the state folder that must give way

  /// Only looks. Throws a `Failure` for what no option would allow.
  static RestorePlan make(std::vector<CheckedBackup::File> wanted, const fs::path& config_file, const fs::path& state);

  /// What it needs and the user has not allowed, in whole lines. Empty if it may go ahead.
  std::string objections(bool may_replace, bool may_write_outside) const;
  /// A line for each place.
  std::string text(std::size_t state_files) const;
};

/// For paths as a plan has them.
bool is_inside(const fs::path& folder, const fs::path& path);

}  // namespace mbp::daemon::backup
