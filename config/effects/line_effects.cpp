#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <map>

#include "base/text.h"
#include "config/effects/parts.h"
#include "routing/rules/binding.h"

// Serial ports and links: which of them close, and which cannot be opened.
namespace mbp::config {
namespace {

/// A file that the bridge opens.
struct DeviceFile {
  std::string at;
  std::string owner;
  std::string path;
  const io::TtySettings* tty = nullptr;  ///< if it is a serial line
  bool is_socket = false;
};

std::vector<DeviceFile> device_files_of(const routing::Settings& settings) {
  std::vector<DeviceFile> files;
  const auto add_line = [&](const std::string& at, const std::string& owner, const modbus::LineSettings& line) {
    if (line.terminal_server || line.tty.device.resolved.empty()) return;
    files.push_back({at + "/device", owner, line.tty.device.resolved, &line.tty});
  };
  const auto add_link = [&](const std::string& at, const link::Kind& kind) {
    if (const auto* socket = std::get_if<link::SocketSettings>(&kind)) {
      files.push_back({at + "/path", "the link", socket->path.resolved, nullptr, true});
    } else if (const auto* hdlc = std::get_if<link::HdlcSettings>(&kind)) {
      files.push_back({at + "/device", "the link", hdlc->device.resolved});
    } else if (const auto* serial = std::get_if<link::SerialSettings>(&kind)) {
      add_line(at, "the link", serial->line);
      for (std::size_t i = 0; i < serial->inbound.size(); ++i) {
        add_line(fmt::format("{}/inbound/{}", at, i), "the link's inbound line", serial->inbound[i].line);
      }
    }
  };
  add_link("/mbplus/link", settings.mbplus.link);
  for (std::size_t i = 0; i < settings.mbplus.listed.size(); ++i) {
    add_link(fmt::format("/mbplus/links/{}", i), settings.mbplus.listed[i].link);
  }
  for (std::size_t i = 0; i < settings.serial.size(); ++i) {
    add_line(fmt::format("/serial/{}", i), fmt::format("serial port {}", settings.serial[i].port),
             settings.serial[i].line);
  }
  return files;
}

/// It only looks, since opening a tty changes its modem lines.
std::optional<std::string> why_it_cannot_open(const DeviceFile& file, const Activity& activity) {
  const auto cannot = [&](const std::string& cause) { return fmt::format("cannot open {}: {}", file.path, cause); };
  struct stat status {};
  if (::stat(file.path.c_str(), &status) != 0) return cannot(errno == ENOENT ? "it does not exist" : last_error());
  if (file.is_socket && !S_ISSOCK(status.st_mode)) return cannot("it is not a socket");
  if (!file.is_socket && !S_ISCHR(status.st_mode)) return cannot("it is not a device");
  if (::access(file.path.c_str(), R_OK | W_OK) != 0) return cannot("the bridge's user may not read and write it");
  if (file.tty == nullptr) return std::nullopt;
  const auto tried = std::ranges::find(activity.closed_lines, *file.tty, &Activity::ClosedLine::tty);
  return tried == activity.closed_lines.end() ? std::nullopt : std::optional{tried->problem};
}

void add_closing_links(const BridgeChange& change, Effects& effects) {
  if (!change.before.mbplus.has_link()) return;
  for (const link::Settings& running : change.before.mbplus.links()) {
    if (keeps_link(change.after, running)) continue;
    effects.push_back({Effect::Kind::closes, "/mbplus",
                       fmt::format("the link {} is {}, and requests that are under way on it fail", quote(running.name),
                                   change.after.mbplus.has_link() ? "closed or replaced" : "closed")});
  }
}

}  // namespace

bool keeps_link(const routing::Settings& after, const link::Settings& running) {
  return std::ranges::any_of(after.mbplus.links(), [&](const link::Settings& next) {
    return next.node == running.node && next.link == running.link;
  });
}

bool keeps_port(const routing::Settings& after, const routing::PortSettings& running) {
  return std::ranges::any_of(after.serial, [&](const routing::PortSettings& next) { return next.continues(running); });
}

std::vector<Activity::ClosedLine> Activity::closed_lines_of(routing::Bridge& bridge,
                                                            const routing::Settings& settings) {
  std::map<std::string, modbus::LineStatus> lines;
  for (const routing::PortReport& port : bridge.ports()) lines[port.device] = port.line;
  for (const link::MemberReport& one : bridge.links()) lines.insert(one.status.lines.begin(), one.status.lines.end());
  std::vector<ClosedLine> closed;
  for (const DeviceFile& file : device_files_of(settings)) {
    const auto line = lines.find(file.path);
    if (file.tty == nullptr || line == lines.end() || line->second.open || line->second.problem.empty()) continue;
    closed.push_back({*file.tty, line->second.problem});
  }
  return closed;
}

void add_line_effects(const BridgeChange& change, Effects& effects) {
  for (const DeviceFile& file : device_files_of(change.after)) {
    if (const auto cause = why_it_cannot_open(file, change.activity)) {
      effects.push_back({Effect::Kind::cannot_open, file.at,
                         fmt::format("{}; {} stays down, and the bridge keeps trying", printable(*cause), file.owner)});
    }
  }
  add_closing_links(change, effects);
  for (const routing::PortSettings& running : change.before.serial) {
    if (keeps_port(change.after, running)) continue;
    const bool goes = routing::find_port(change.after, running.port) == nullptr;
    effects.push_back({Effect::Kind::closes, "/serial",
                       fmt::format("serial port {} is {}, and requests that are under way on it fail", running.port,
                                   goes ? "closed" : "opened anew")});
  }
}

}  // namespace mbp::config
