#include "daemon/cockpit.h"

#include <set>

#include "base/files.h"
#include "base/text.h"

namespace mbp::daemon {
namespace {

bool is_there(const std::filesystem::path& path) {
  std::error_code absent;
  return std::filesystem::exists(std::filesystem::symlink_status(path, absent));
}

/// The last TCP port that the administrator has given the socket, as `systemctl edit cockpit.socket` does.
std::optional<std::uint16_t> chosen_cockpit_port(const std::filesystem::path& unit) {
  std::set<std::string> files{unit};
  std::error_code error;
  for (std::filesystem::directory_iterator entry{unit.string() + ".d", error}; !error && entry != end(entry);
       entry.increment(error)) {
    if (entry->path().extension() == ".conf") files.insert(entry->path());
  }
  std::optional<std::uint16_t> chosen;
  for (const std::string& file : files) {
    const std::string text = read_file(file).value_or("");
    for (const std::string_view line : split(text, '\n')) {
      if (trim(line.substr(0, line.find('='))) != "ListenStream") continue;
      const auto port = parse_decimal(trim(line.substr(line.find_last_of("=:") + 1)), UINT16_MAX);
      if (port) chosen = static_cast<std::uint16_t>(*port);
    }
  }
  return chosen;
}

}  // namespace

web::CockpitInfo find_cockpit(const std::filesystem::path& root) {
  using State = web::CockpitInfo::State;
  web::CockpitInfo cockpit;
  // systemd keeps this link for as long as a unit is active.
  if (is_there(root / "run/systemd/units/invocation:cockpit.socket")) {
    cockpit.state = State::running;
  } else if (is_there(root / "usr/lib/systemd/system/cockpit.socket")) {
    cockpit.state = State::stopped;
  }
  cockpit.port = chosen_cockpit_port(root / "etc/systemd/system/cockpit.socket").value_or(cockpit.port);
  const auto has = [&](const char* folder) { return is_there(root / "usr/share/cockpit" / folder / "manifest.json"); };
  cockpit.pages = {{"network", "cockpit-networkmanager", has("networkmanager")},
                   {"system", "cockpit-system", has("systemd")},
                   {"updates", "cockpit-packagekit", has("packagekit")}};
  return cockpit;
}

}  // namespace mbp::daemon
