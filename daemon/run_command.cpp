#include "daemon/commands.h"
#include "daemon/daemon.h"
#include "daemon/daemon_process.h"

namespace mbp::daemon {

int run_command(const std::string& config_file, const std::string& state_dir) {
  const DaemonProcess process{Signals::Hangup::reloads};
  // A mistyped name should not leave a state folder behind.
  if (std::error_code error; !std::filesystem::is_regular_file(config_file, error)) {
    log::error("cannot read {}: {}", config_file, error ? error.message() : "it is not a regular file");
    return exit_bad_input;
  }
  auto state = StateFolder::claim(state_dir.empty() ? StateFolder::default_for(config_file) : state_dir);
  if (!state) {
    log::error("{}", state.error());
    return exit_bad_input;
  }
  Daemon daemon{config_file, std::move(*state)};
  if (!daemon.start_routing() || !daemon.start_console()) return exit_bad_input;
  daemon.answer_reloads();
  daemon.serve(process.signals());
  return exit_done;
}

}  // namespace mbp::daemon
