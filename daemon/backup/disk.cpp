#include "daemon/backup/disk.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <iostream>

#include "base/text.h"
#include "daemon/commands.h"
#include "daemon/state_folder.h"

namespace mbp::daemon::backup {

int run_reporting(const std::function<void()>& command) {
  ::umask(0077);
  std::signal(SIGXFSZ, SIG_IGN);  // so that the drafts are still removed
  try {
    command();
    return exit_done;
  } catch (const Failure& failure) {
    std::cerr << failure.what() << '\n';
    return failure.status();
  } catch (const fs::filesystem_error& error) {
    std::cerr << "cannot use " << shown(error.path1()) << ": " << error.code().message() << '\n';
  } catch (const std::exception& error) {
    std::cerr << printable(error.what()) << '\n';
  }
  return exit_failed;
}

std::string shown(const fs::path& path) {
  return printable(path.string());
}

Failure cannot(std::string_view verb, const fs::path& path) {
  const std::string reason = last_error();
  return {exit_failed, "cannot {} {}: {}", verb, shown(path), reason};
}

fs::path state_folder_for(const Arguments& arguments) {
  if (!arguments.state_dir.empty()) return arguments.state_dir;
  // As the units have it. The file itself need not exist yet.
  const fs::path config = fs::absolute(arguments.config).lexically_normal();
  if (config.parent_path() != "/etc/mbpbridge") return StateFolder::default_for(arguments.config);
  const fs::path installed = "/var/lib/mbpbridge";
  return config.filename() == "config.json" ? installed : installed / "instances" / config.stem();
}

bool is_own_state(std::string_view name) {
  return !name.starts_with('.') && !name.starts_with(replaced_prefix) && name != "instances" && name != "lost+found";
}

std::vector<fs::path> names_in(const fs::path& folder) {
  std::vector<fs::path> names;
  for (const fs::directory_entry& entry : fs::directory_iterator{folder}) names.push_back(entry.path().filename());
  std::ranges::sort(names);
  return names;
}

Descriptor create_file(const fs::path& path) {
  Descriptor file{::open(path.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600)};
  if (!file) throw cannot("write", path);
  return file;
}

void write_bytes(const Descriptor& file, const fs::path& path, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(file.get(), bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) throw cannot("write", path);
    if (written > 0) bytes.remove_prefix(static_cast<std::size_t>(written));
  }
}

void sync_to_disk(const fs::path& path) {
  const Descriptor file{::open(path.c_str(), O_RDONLY | O_CLOEXEC)};
  // Some file systems, such as network shares, cannot sync a folder.
  if (!file || (::fsync(file.get()) != 0 && errno != EINVAL)) throw cannot("write", path);
}

WorkFolder::WorkFolder(const fs::path& parent, std::string_view prefix) {
  std::string pattern = parent / fmt::format("{}XXXXXX", prefix);
  if (::mkdtemp(pattern.data()) == nullptr) throw cannot("write in", parent);
  path_ = pattern;
}

WorkFolder::~WorkFolder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

}  // namespace mbp::daemon::backup
