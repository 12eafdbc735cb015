#include "daemon/backup/checked_backup.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <climits>

#include "base/text.h"
#include "config/load.h"
#include "daemon/commands.h"
#include "daemon/state_folder.h"
#include "tar/tar.h"

namespace mbp::daemon::backup {
namespace {

constexpr const char* state_format_member = "state/format";

/// One that is not under the top folder gets a name that no member may have.
std::string name_within_backup(const std::string& name) {
  return name.starts_with(top_folder) ? name.substr(top_folder.size()) : "../" + name;
}

bool is_state_member(std::string_view name) {
  return name.starts_with(state_members_folder);
}

bool has_a_place(std::string_view name) {
  if (!is_plain_path(name)) return false;
  if (is_state_member(name)) return is_own_state(split(name, '/').at(1));
  return name == config_member || name.starts_with(named_files_folder);
}

}  // namespace

CheckedBackup::CheckedBackup(fs::path archive)
    : archive_{std::move(archive)}, file_{::open(archive_.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC)} {
  if (!file_) throw Failure{exit_bad_input, "{}", cannot("read", archive_).what()};
  if (!fs::is_regular_file(archive_)) throw Failure{exit_bad_input, "{} is not a regular file", shown(archive_)};
  auto found = read_members();
  if (found.erase(manifest_member) == 0) {
    throw Failure{exit_bad_input, "{} was not made by mbpbridge backup: it has no {}{}", shown(archive_), top_folder,
                  manifest_member};
  }
  // The version first: a later format may have other members.
  manifest_ = Manifest::parse(held_[manifest_member], archive_);
  check_members(found);
  check_state_format();
}

std::map<std::string, std::string> CheckedBackup::read_members() {
  std::map<std::string, std::string> found;
  std::size_t held_bytes = 0;
  try {
    tar::Reader reader{file_.get()};
    while (const auto member = reader.next()) {
      const std::string name = name_within_backup(member->name.substr(0, PATH_MAX));
      if (found.contains(name)) throw damaged(fmt::format("it has {} twice", quote(name)));
      if (found.size() >= max_members) throw damaged(fmt::format("it has more than {} files", max_members));
      const bool is_held =
          name == manifest_member || name == state_format_member || (has_a_place(name) && !is_state_member(name));
      std::string content;
      Checksum checksum;
      reader.read([&](std::string_view bytes) {
        checksum.add(bytes);
        if (!is_held) return;
        held_bytes += bytes.size();
        if (held_bytes > max_held_bytes) {
          throw damaged(fmt::format("its configuration's files take more than {} MiB", max_held_bytes >> 20));
        }
        content += bytes;
      });
      if (is_held) held_[name] = std::move(content);
      found[name] = member->is_file ? checksum.hex() : "";
    }
  } catch (const tar::Error& error) {
    throw damaged(fmt::format("it is cut short, or no .tar.gz ({})", printable(error.what())));
  }
  return found;
}

void CheckedBackup::check_members(const std::map<std::string, std::string>& found) const {
  for (const auto& [name, checksum] : found) {
    const auto listed = manifest_.checksums.find(name);
    if (checksum.empty()) throw damaged(fmt::format("{} is not a regular file", quote(name)));
    if (!has_a_place(name) || listed == manifest_.checksums.end()) {
      throw damaged(fmt::format("{} does not belong in it", quote(name)));
    }
    if (listed->second != checksum) throw damaged(fmt::format("{} does not match its checksum", quote(name)));
  }
  for (const auto& [name, checksum] : manifest_.checksums) {
    if (!found.contains(name)) throw damaged(fmt::format("{} is missing", quote(name)));
  }
  if (!found.contains(config_member)) throw damaged("it has no configuration");
}

void CheckedBackup::check_state_format() const {
  const auto text = held_.find(state_format_member);
  const auto number = text == held_.end() ? std::nullopt : parse_decimal(trim(text->second), UINT32_MAX);
  if (!number || *number <= StateFolder::format) return;
  throw Failure{exit_bad_input,
                "the state folder in {} has format {}, and this version knows format {}; upgrade mbpbridge",
                shown(archive_), *number, StateFolder::format};
}

std::size_t CheckedBackup::state_file_count() const {
  return static_cast<std::size_t>(
      std::ranges::count_if(manifest_.checksums, [](const auto& member) { return is_state_member(member.first); }));
}

CheckedBackup::Configuration CheckedBackup::configuration(const std::string& config_file) const {
  std::map<std::string, std::string> named;
  const auto read_from_backup = [&](const FilePath& path) -> Expected<std::string> {
    const auto member = manifest_.named_files.find(path.written);
    const auto content = member == manifest_.named_files.end() ? held_.end() : held_.find(member->second);
    if (content == held_.end()) return fail("the backup lacks {}", quote(path.written));
    named[path.resolved] = content->second;
    return content->second;
  };
  const std::string& text = held_.at(config_member);
  config::Loaded loaded = config::load_text(text, config_file, config::Checks::all, read_from_backup);
  if (!loaded.config) {
    throw Failure{exit_bad_input, "the configuration in {} has errors:\n{}", shown(archive_),
                  json::to_string(loaded.diagnostics)};
  }
  Configuration checked{.warnings = std::move(loaded.diagnostics)};
  checked.files.reserve(named.size() + 1);
  for (auto& [path, content] : named) checked.files.push_back({path, std::move(content)});
  checked.files.push_back({config_file, text});
  return checked;
}

void CheckedBackup::unpack_state(const fs::path& folder) const {
  const auto changed = [&] { return damaged("it changed while it was read"); };
  if (::lseek(file_.get(), 0, SEEK_SET) != 0) throw cannot("read", archive_);
  tar::Reader reader{file_.get()};
  std::size_t count = 0;
  while (const auto member = reader.next()) {
    const std::string name = name_within_backup(member->name);
    if (!is_state_member(name)) continue;
    const auto listed = manifest_.checksums.find(name);
    if (listed == manifest_.checksums.end()) throw changed();
    const fs::path path = folder / name.substr(state_members_folder.size());
    fs::create_directories(path.parent_path());
    const Descriptor output = create_file(path);
    Checksum checksum;
    reader.read([&](std::string_view bytes) {
      checksum.add(bytes);
      write_bytes(output, path, bytes);
    });
    if (checksum.hex() != listed->second) throw changed();
    ++count;
  }
  if (count != state_file_count()) throw changed();
}

Failure CheckedBackup::damaged(const std::string& reason) const {
  return {exit_bad_input, "{} is no sound backup: {}", shown(archive_), reason};
}

}  // namespace mbp::daemon::backup
