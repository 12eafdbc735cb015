#pragma once

#include <string>

namespace mbp::daemon::backup {

struct Arguments {
  std::string archive;
  std::string config = "/etc/mbpbridge/config.json";
  std::string state_dir;  ///< empty: the one that goes with `config`
  bool force = false;
  bool outside = false;
  bool dry_run = false;
};

/// `backup ARCHIVE [--config FILE] [--state-dir DIR] [--force]`. Returns the exit status.
int backup_command(const Arguments& arguments);

/// `restore ARCHIVE [--config FILE] [--state-dir DIR] [--force] [--outside] [--dry-run]`. Returns the exit status.
int restore_command(const Arguments& arguments);

}  // namespace mbp::daemon::backup
