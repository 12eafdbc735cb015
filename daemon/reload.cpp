#include "daemon/reload.h"

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <limits>

#include "base/log.h"
#include "base/text.h"
#include "base/time.h"
#include "daemon/commands.h"

// An answer is one message: the status as a digit, then the text.
namespace mbp::daemon {
namespace {

/// Less than the 90 s that systemd gives a reload.
constexpr Seconds reload_patience{60};

std::string reload_socket_name(const std::string& config_file) {
  // The file itself may be a link that leads elsewhere with each edit.
  std::error_code ignored;
  const std::filesystem::path file = std::filesystem::absolute(config_file, ignored);
  const std::filesystem::path path = std::filesystem::weakly_canonical(file.parent_path(), ignored) / file.filename();
  std::string name = fmt::format("mbpbridge-reload-{:016x}", std::hash<std::string>{}(path.string()));
  name.resize(MessageSocket::max_name_size);  // as a bridge of an earlier version has it
  return name;
}

Expected<ReloadOutcome> ask_for_reload(const std::string& config_file) {
  const std::string name = reload_socket_name(config_file);
  const MessageSocket socket = MessageSocket::connect(name, 2s);
  const bool is_busy = !socket && errno == EAGAIN;
  const pid_t listener = socket.peer_process();

  // Anybody can take a socket's name, so systemd's word on who the bridge is counts for more.
  const char* named = std::getenv("MAINPID");
  const auto service = parse_decimal(named != nullptr ? named : "", std::numeric_limits<pid_t>::max());
  const pid_t bridge = service ? static_cast<pid_t>(*service) : listener;
  if (bridge <= 0 && is_busy) return fail("too many reloads are waiting for the bridge; try again");
  if (bridge <= 0) return fail("no bridge is running with {}", printable(config_file));
  if (::kill(bridge, SIGHUP) != 0) return fail("cannot signal the bridge, process {}: {}", bridge, last_error());
  if (bridge != listener) return fail("the bridge was told to reload, but cannot be asked how that went; see its log");

  const std::string answer = socket.receive(reload_patience);
  if (answer.empty()) return fail("the bridge was told to reload, and has not said how that went; see its log");
  return ReloadOutcome{answer[0] - '0', answer.substr(1)};
}

}  // namespace

void ReloadSocket::open(const std::string& config_file) {
  socket_ = MessageSocket::listen(reload_socket_name(config_file), max_waiting);
  if (!socket_) log::warning("\"mbpbridge reload\" will not learn how a reload went: {}", last_error());
}

std::vector<MessageSocket> ReloadSocket::take_waiting() const {
  std::vector<MessageSocket> waiting;
  // The kernel queues one more than it is asked to.
  for (int taken = 0; socket_ && taken <= max_waiting; ++taken) {
    MessageSocket caller = socket_.accept();
    if (!caller) break;
    if (caller.is_peer_root_or_our_user()) waiting.push_back(std::move(caller));
  }
  return waiting;
}

void ReloadSocket::answer(const std::vector<MessageSocket>& waiting, const ReloadOutcome& outcome) {
  for (const MessageSocket& caller : waiting) caller.send(fmt::format("{}{}", outcome.status, outcome.text));
}

int reload_command(const std::string& config_file) {
  const auto outcome = ask_for_reload(config_file);
  if (!outcome) {
    std::cerr << outcome.error() << '\n';
    return exit_failed;
  }
  for (const std::string_view line : split(trim(outcome->text), '\n')) std::cerr << printable(line) << '\n';
  return outcome->status;
}

}  // namespace mbp::daemon
