#pragma once

#include <fmt/core.h>

#include <filesystem>
#include <functional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "base/files.h"
#include "daemon/backup/commands.h"

/// What `backup` and `restore` both do with files. Failures are thrown, so that their many steps read straight through.
namespace mbp::daemon::backup {

namespace fs = std::filesystem;

/// Ends a command with `status`. Its message is printable, and may have several lines.
class Failure : public std::runtime_error {
 public:
  template <class... Args>
  Failure(int status, fmt::format_string<Args...> format, Args&&... args)
      : std::runtime_error{fmt::format(format, std::forward<Args>(args)...)}, status_{status} {}

  int status() const { return status_; }

 private:
  int status_;
};

/// Returns the exit status, after printing what `command` threw.
int run_reporting(const std::function<void()>& command);

/// A path for a message.
std::string shown(const fs::path& path);
/// "cannot VERB PATH: " and the sentence for `errno`.
Failure cannot(std::string_view verb, const fs::path& path);

fs::path state_folder_for(const Arguments& arguments);

/// The folders in which a restore keeps what it has replaced begin with this.
constexpr std::string_view replaced_prefix = "replaced-";
/// Whether what has this name in a state folder is that bridge's state, and not a draft or another bridge's.
bool is_own_state(std::string_view name);

/// Sorted.
std::vector<fs::path> names_in(const fs::path& folder);
/// A new file that only its owner may read.
Descriptor create_file(const fs::path& path);
void write_bytes(const Descriptor& file, const fs::path& path, std::string_view bytes);
/// Waits until a file, or a folder's list of names, is on the disk.
void sync_to_disk(const fs::path& path);

/// A folder that goes away with all that is in it.
class WorkFolder {
 public:
  /// Makes `parent`/`prefix`XXXXXX, for its owner alone.
  WorkFolder(const fs::path& parent, std::string_view prefix);
  WorkFolder(const WorkFolder&) = delete;
  WorkFolder& operator=(const WorkFolder&) = delete;
  ~WorkFolder();

  const fs::path& path() const { return path_; }

 private:
  fs::path path_;
};

}  // namespace mbp::daemon::backup
