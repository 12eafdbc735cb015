#pragma once

#include <map>
#include <string>
#include <vector>

#include "daemon/backup/disk.h"
#include "daemon/backup/format.h"
#include "json/diagnostic.h"

namespace mbp::daemon::backup {

/// A backup that has been read to its end, and holds just what its manifest says.
class CheckedBackup {
 public:
  struct File {
    fs::path path;
    std::string content;
  };

  struct Configuration {
    std::vector<File> files;  ///< those that it names, and last itself
    json::Diagnostics warnings;
  };

  /// Throws a `Failure` that says what is wrong with it. It writes nothing.
  explicit CheckedBackup(fs::path archive);

  const Manifest& manifest() const { return manifest_; }
  std::size_t state_file_count() const;

  /// Checks the configuration as if it stood at `config_file`, with the backup's copies of the files that it names.
  /// So their places come from the configuration, and never from names in the archive.
  Configuration configuration(const std::string& config_file) const;

  /// Fills an empty folder with the state folder's files.
  void unpack_state(const fs::path& folder) const;

 private:
  /// Reads it all, keeps the small members, and returns each member's checksum. One that is no file has none.
  std::map<std::string, std::string> read_members();
  void check_members(const std::map<std::string, std::string>& found) const;
  void check_state_format() const;
  Failure damaged(const std::string& reason) const;

  fs::path archive_;
  Descriptor file_;
  std::map<std::string, std::string> held_;
  Manifest manifest_;
};

}  // namespace mbp::daemon::backup
