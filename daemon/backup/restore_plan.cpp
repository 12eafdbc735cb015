#include "daemon/backup/restore_plan.h"

#include <algorithm>
#include <array>
#include <map>

#include "base/columns.h"
#include "daemon/commands.h"

namespace mbp::daemon::backup {
namespace {

fs::path real_path(const fs::path& path) {
  // Twice, since the first pass turns absent/../link into link without following it.
  const fs::path real = fs::weakly_canonical(fs::weakly_canonical(fs::absolute(path)));
  return real.has_filename() ? real : real.parent_path();
}

RestorePlan::Change change_for(const fs::path& path, const std::string& content) {
  if (!fs::exists(fs::symlink_status(path))) return RestorePlan::Change::create;
  if (!fs::is_regular_file(path)) throw Failure{exit_failed, "{} is in the way: it is not a regular file", shown(path)};
  return read_file(path) == content ? RestorePlan::Change::none : RestorePlan::Change::replace;
}

std::vector<fs::path> old_state_in(const fs::path& folder) {
  if (!fs::exists(folder)) return {};
  std::vector<fs::path> names = names_in(folder);
  const bool is_state_folder = std::ranges::any_of(names, [](const std::string& name) {
    return name == "format" || name == "users.json" || name.starts_with(staging_prefix) ||
           name.starts_with(replaced_prefix);
  });
  std::erase_if(names, [](const std::string& name) { return !is_own_state(name); });
  if (names.empty() || is_state_folder) return names;
  throw Failure{exit_bad_input, "{} holds other files, and is no state folder; name another with --state-dir",
                shown(folder)};
}

}  // namespace

bool is_inside(const fs::path& folder, const fs::path& path) {
  return std::mismatch(folder.begin(), folder.end(), path.begin(), path.end()).first == folder.end();
}

RestorePlan RestorePlan::make(std::vector<CheckedBackup::File> wanted, const fs::path& config_file,
                              const fs::path& state) {
  RestorePlan plan{real_path(fs::absolute(config_file).parent_path()), real_path(state)};
  plan.old_state = old_state_in(plan.state_folder);
  std::map<fs::path, std::size_t> index_of;
  for (CheckedBackup::File& file : wanted) {
    const fs::path path = real_path(file.path);
    // A configuration may name one file in two ways.
    if (const auto [known, is_new] = index_of.emplace(path, plan.files.size()); !is_new) {
      if (plan.files[known->second].content == file.content) continue;
      throw Failure{exit_bad_input, "two different files of the backup would both become {}", shown(path)};
    }
    if (is_inside(plan.state_folder, path) &&
        !is_own_state(path.lexically_relative(plan.state_folder).begin()->string())) {
      throw Failure{exit_bad_input, "{} is not this bridge's to write", shown(path)};
    }
    const Change change = change_for(path, file.content);
    plan.files.push_back({path, std::move(file.content), change});
  }
  return plan;
}

std::string RestorePlan::objections(bool may_replace, bool may_write_outside) const {
  std::string replaced, outside, lines;
  for (const File& file : files) {
    const std::string line = fmt::format("  {}\n", shown(file.path));
    if (file.change == Change::replace) replaced += line;
    if (file.change != Change::none && !is_inside(config_folder, file.path) && !is_inside(state_folder, file.path)) {
      outside += line;
    }
  }
  if (!old_state.empty()) replaced += fmt::format("  the passwords, tokens and history in {}\n", shown(state_folder));
  if (!may_replace && !replaced.empty()) {
    lines += "These exist already. --force replaces them, and keeps them in the state folder:\n" + replaced;
  }
  if (!may_write_outside && !outside.empty()) {
    lines += fmt::format("These are outside {}. --outside writes them too:\n{}", shown(config_folder), outside);
  }
  return lines;
}

std::string RestorePlan::text(std::size_t state_files) const {
  constexpr std::array words{"same", "new", "replaced"};
  Grid rows;
  rows.reserve(files.size() + 1);
  for (const File& file : files) rows.push_back({words.at(static_cast<std::size_t>(file.change)), shown(file.path)});
  rows.push_back(
      {old_state.empty() ? "new" : "replaced", fmt::format("{}/ ({} files)", shown(state_folder), state_files)});
  return aligned(rows);
}

}  // namespace mbp::daemon::backup
