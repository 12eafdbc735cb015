#include <fmt/chrono.h>
#include <sys/stat.h>
#include <unistd.h>

#include <ctime>
#include <iostream>
#include <optional>

#include "base/text.h"
#include "daemon/backup/checked_backup.h"
#include "daemon/backup/restore_plan.h"
#include "daemon/commands.h"
#include "daemon/state_folder.h"

namespace mbp::daemon::backup {
namespace {

/// What root makes in a folder goes to that folder's owner, or the service could not read it.
void give_to_owner_of(const fs::path& folder, const fs::path& made) {
  struct stat status {};
  if (::geteuid() != 0) return;
  if (::stat(folder.c_str(), &status) != 0 || ::lchown(made.c_str(), status.st_uid, status.st_gid) != 0) {
    throw cannot("set the owner of", made);
  }
}

void make_folders(const fs::path& folder, const fs::path& owned_like) {
  if (fs::exists(folder)) return;
  make_folders(folder.parent_path(), owned_like);
  fs::create_directory(folder);
  if (fs::exists(owned_like)) give_to_owner_of(owned_like, folder);
}

/// Everything is first written beside its place. So a full disk changes nothing, and the rest is only renaming.
class Restoration {
 public:
  Restoration(const CheckedBackup& source, const RestorePlan& plan)
      : plan_{plan}, staged_{plan.state_folder, staging_prefix} {
    fs::create_directory(new_state());
    source.unpack_state(new_state());
    for (const RestorePlan::File& file : plan.files) stage(file);
    for (const fs::directory_entry& entry : fs::recursive_directory_iterator{new_state()}) {
      give_to_owner_of(plan.state_folder, entry.path());
      sync_to_disk(entry.path());
    }
  }

  /// Returns where it has kept what it replaced; empty if there was nothing.
  fs::path commit() {
    fs::path kept = fs::exists(old_files()) || !plan_.old_state.empty() ? make_folder_for_replaced() : fs::path{};
    try {
      if (fs::exists(old_files())) fs::rename(old_files(), kept / "files");
      if (!plan_.old_state.empty()) fs::create_directory(kept / "state");
      for (const fs::path& name : plan_.old_state) fs::rename(plan_.state_folder / name, kept / "state" / name);
      for (const fs::path& name : names_in(new_state())) fs::rename(new_state() / name, plan_.state_folder / name);
      sync_to_disk(plan_.state_folder);
      for (Draft& draft : drafts_) {
        if (const auto done = draft.file.commit(); !done) throw std::runtime_error{done.error()};
        if (draft.is_new) give_to_owner_of(plan_.config_folder, draft.path);
      }
    } catch (const std::exception& error) {
      throw Failure{exit_failed, "{}\nThe restore is incomplete: mend that, and run it again with --force.{}",
                    printable(error.what()), kept.empty() ? "" : " What it has replaced is in " + shown(kept)};
    }
    return kept;
  }

 private:
  struct Draft {
    FileDraft file;
    fs::path path;
    bool is_new = false;
  };

  fs::path new_state() const { return staged_.path() / "new"; }
  fs::path old_files() const { return staged_.path() / "old"; }

  void stage(const RestorePlan::File& file) {
    if (is_inside(plan_.state_folder, file.path)) {
      const fs::path path = new_state() / file.path.lexically_relative(plan_.state_folder);
      fs::create_directories(path.parent_path());
      fs::remove(path);
      return write_bytes(create_file(path), path, file.content);
    }
    if (file.change == RestorePlan::Change::none) return;
    if (file.change == RestorePlan::Change::replace) {
      const fs::path copy = old_files() / file.path.relative_path();
      fs::create_directories(copy.parent_path());
      fs::copy_file(file.path, copy);
      sync_to_disk(copy);
    }
    make_folders(file.path.parent_path(), plan_.config_folder);
    auto draft = FileDraft::write(file.path, file.content, 0600);
    if (!draft) throw Failure{exit_failed, "{}", draft.error()};
    drafts_.push_back({std::move(*draft), file.path, file.change == RestorePlan::Change::create});
  }

  fs::path make_folder_for_replaced() const {
    const std::string name = fmt::format("{}{:%Y%m%dT%H%M%SZ}", replaced_prefix, fmt::gmtime(std::time(nullptr)));
    for (int number = 1;; ++number) {
      fs::path folder = plan_.state_folder / (number == 1 ? name : fmt::format("{}-{}", name, number));
      if (fs::create_directory(folder)) return folder;
    }
  }

  const RestorePlan& plan_;
  WorkFolder staged_;
  std::vector<Draft> drafts_;
};

StateFolder claim_state_folder(const fs::path& path) {
  auto claimed = StateFolder::claim(path);
  if (!claimed) throw Failure{exit_failed, "{}", printable(claimed.error())};
  return std::move(*claimed);
}

/// What a restore that was cut off has left.
void remove_stale_staging(const fs::path& state_folder) {
  for (const fs::path& name : names_in(state_folder)) {
    if (name.string().starts_with(staging_prefix)) fs::remove_all(state_folder / name);
  }
}

void restore(const Arguments& arguments) {
  const CheckedBackup source{arguments.archive};
  const Manifest& manifest = source.manifest();
  auto [files, warnings] = source.configuration(arguments.config);
  // A bridge that runs is the first thing to say, and its folder must stand still for the plan.
  std::optional<StateFolder> held;
  const fs::path state_folder = state_folder_for(arguments);
  if (!arguments.dry_run && fs::exists(state_folder)) held = claim_state_folder(state_folder);
  const RestorePlan plan = RestorePlan::make(std::move(files), arguments.config, state_folder);

  std::cerr << printable(fmt::format("The backup is sound. Version {} made it on {} at {}.", manifest.program,
                                     manifest.host, manifest.created))
            << '\n';
  if (!warnings.empty()) std::cerr << json::to_string(warnings) << '\n';
  const std::string objections = plan.objections(arguments.force, arguments.outside);
  if (!objections.empty() && !arguments.dry_run) throw Failure{exit_failed, "{}Nothing was changed.", objections};
  if (arguments.dry_run) {
    std::cout << plan.text(source.state_file_count()) << std::flush;
    std::cerr << objections << "This was a dry run, and nothing was changed.\n";
    return;
  }

  make_folders(plan.config_folder, plan.config_folder);
  make_folders(plan.state_folder, plan.config_folder);
  if (!held) held = claim_state_folder(plan.state_folder);
  const fs::path kept = Restoration{source, plan}.commit();
  remove_stale_staging(plan.state_folder);
  std::cout << plan.text(source.state_file_count()) << std::flush;
  if (!kept.empty()) std::cerr << "What was there before is in " << shown(kept) << ".\n";
  std::cerr << "Restored. Start the bridge only once the one that was backed up is off the plant.\n";
}

}  // namespace

int restore_command(const Arguments& arguments) {
  return run_reporting([&] { restore(arguments); });
}

}  // namespace mbp::daemon::backup
