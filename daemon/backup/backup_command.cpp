#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <iostream>

#include "base/text.h"
#include "base/version.h"
#include "config/load.h"
#include "daemon/backup/checked_backup.h"
#include "daemon/commands.h"
#include "daemon/host.h"
#include "journal/files.h"
#include "tar/tar.h"

namespace mbp::daemon::backup {
namespace {

/// Writes the members of a backup into a new file, and keeps their checksums for the manifest.
class Packer {
 public:
  explicit Packer(fs::path path) : path_{std::move(path)} {}

  void add_text(const std::string& member, std::string_view content) {
    Checksum checksum;
    checksum.add(content);
    writer_.add(std::string{top_folder} + member, content);
    manifest_.checksums[member] = checksum.hex();
  }

  void add_named_file(const std::string& written, std::string_view content) {
    const std::string number = fmt::format("{}{}", named_files_folder, manifest_.named_files.size() + 1);
    const std::string with_name = number + "-" + fs::path{written}.filename().string();
    add_text(manifest_.named_files[written] = is_plain_path(with_name) ? with_name : number, content);
  }

  /// As far as it went when it was opened: a running bridge only appends to a file, replaces it or removes it.
  void add_file(const std::string& member, const fs::path& source) {
    const Descriptor input{::open(source.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC)};
    if (!input && errno == ENOENT) return;
    struct stat status {};
    if (!input || ::fstat(input.get(), &status) != 0) throw cannot("read", source);
    writer_.begin(std::string{top_folder} + member, status.st_size);
    Checksum checksum;
    std::string block(std::size_t{64} << 10, '\0');
    for (off_t left = status.st_size; left > 0;) {
      const ssize_t count = ::read(input.get(), block.data(), std::min<off_t>(left, std::ssize(block)));
      if (count < 0) throw cannot("read", source);
      if (count == 0) throw Failure{exit_failed, "{} shrank while it was read; try again", shown(source)};
      const std::string_view bytes{block.data(), static_cast<std::size_t>(count)};
      checksum.add(bytes);
      writer_.write(bytes);
      left -= count;
    }
    manifest_.checksums[member] = checksum.hex();
  }

  void finish() {
    const web::HostInfo host = describe_host();
    manifest_.program = version();
    manifest_.host = host.name;
    manifest_.created = web::iso_time(host.time);
    writer_.add(std::string{top_folder} + manifest_member, manifest_.text());
    writer_.finish();
    sync_to_disk(path_);
  }

 private:
  fs::path path_;
  Descriptor file_ = create_file(path_);
  tar::Writer writer_{[this](std::string_view bytes) { write_bytes(file_, path_, bytes); }};
  Manifest manifest_;
};

/// Each file goes in as the check has read it, so the backup holds a configuration that is known to load.
void pack_configuration(Packer& packer, const std::string& file) {
  const auto text = config::read_named_file({file, file});
  if (!text) throw Failure{exit_bad_input, "{}", text.error()};
  std::map<std::string, std::string> named;
  const auto read_and_keep = [&](const FilePath& path) -> Expected<std::string> {
    if (const auto known = named.find(path.written); known != named.end()) return known->second;
    auto content = config::read_named_file(path);
    if (content) named[path.written] = *content;
    return content;
  };
  const config::Loaded loaded = config::load_text(*text, file, config::Checks::all, read_and_keep);
  if (!loaded.config) {
    throw Failure{exit_bad_input, "{}\nNo backup was made, since a bridge could not start from it.",
                  json::to_string(loaded.diagnostics)};
  }
  packer.add_text(config_member, *text);
  for (const auto& [written, content] : named) packer.add_named_file(written, content);
}

void pack_state(Packer& packer, const fs::path& folder, const fs::path& within) {
  for (const fs::path& name : names_in(folder / within)) {
    if (name.string().starts_with('.')) continue;
    if (within.empty() && (!is_own_state(name.string()) || journal::is_journal_file(name.string()))) continue;
    const fs::path relative = within / name;
    const fs::file_status status = fs::symlink_status(folder / relative);
    const std::string member = std::string{state_members_folder} + relative.string();
    if (!fs::exists(status)) continue;  // the bridge has just removed it
    if (!is_plain_path(member)) {
      std::cerr << shown(folder / relative) << " is left out: its name is not plain ASCII.\n";
    } else if (fs::is_directory(status)) {
      pack_state(packer, folder, relative);
    } else if (fs::is_regular_file(status)) {
      packer.add_file(member, folder / relative);
    } else {
      std::cerr << shown(folder / relative) << " is left out: it is not a regular file.\n";
    }
  }
}

/// Its files change under a reader's hands, so SQLite makes the copy.
Expected<void> pack_journal(Packer& packer, const fs::path& state_folder, const fs::path& copy) {
  if (!fs::exists(state_folder / journal::file_name)) return {};
  return journal::copy(state_folder, copy).map([&] {
    packer.add_file(fmt::format("{}{}", state_members_folder, journal::file_name), copy);
  });
}

void check_archive_place(const fs::path& archive, const Arguments& arguments) {
  const fs::file_status there = fs::symlink_status(archive);
  if (!fs::exists(there)) return;
  if (!fs::is_regular_file(there)) throw Failure{exit_bad_input, "{} is not a regular file", shown(archive)};
  if (!arguments.force) throw Failure{exit_failed, "{} exists already; --force replaces it", shown(archive)};
  if (std::error_code absent; fs::equivalent(archive, arguments.config, absent)) {
    throw Failure{exit_bad_input, "{} is the configuration; give the backup a name of its own", shown(archive)};
  }
}

void back_up(const Arguments& arguments) {
  const fs::path archive = fs::absolute(arguments.archive);
  const fs::path state_folder = state_folder_for(arguments);
  check_archive_place(archive, arguments);
  const WorkFolder work{archive.parent_path(), ".backup-"};
  const fs::path draft = work.path() / archive.filename();
  Packer packer{draft};
  pack_configuration(packer, arguments.config);
  if (!fs::is_directory(state_folder)) {
    throw Failure{exit_bad_input, "there is no state folder {}; name it with --state-dir", shown(state_folder)};
  }
  pack_state(packer, state_folder, {});
  const auto with_journal = pack_journal(packer, state_folder, draft.string() + ".journal");
  if (!with_journal && fs::exists(archive)) {
    throw Failure{exit_failed, "{}\n{} was not replaced. Under a new name, a backup is made without the journal.",
                  printable(with_journal.error()), shown(archive)};
  }
  packer.finish();

  // What a restore would refuse is better found now.
  const CheckedBackup written{draft};
  const std::size_t named_files = written.configuration(arguments.config).files.size() - 1;
  fs::rename(draft, archive);
  sync_to_disk(archive.parent_path());
  std::cerr << fmt::format(
      "{} has the configuration, {} file{} that it names, and the state folder {}.\n"
      "It holds keys and password hashes, so keep it as safe as the bridge.\n",
      shown(archive), named_files, named_files == 1 ? "" : "s", shown(state_folder));
  if (!with_journal) throw Failure{exit_failed, "But it lacks the journal: {}", printable(with_journal.error())};
}

}  // namespace

int backup_command(const Arguments& arguments) {
  return run_reporting([&] { back_up(arguments); });
}

}  // namespace mbp::daemon::backup
