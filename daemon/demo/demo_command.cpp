#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iostream>

#include "daemon/commands.h"
#include "daemon/daemon.h"
#include "daemon/daemon_process.h"
#include "daemon/demo/client.h"
#include "daemon/demo/device.h"
#include "daemon/demo/files.h"
#include "web/passwords.h"

namespace mbp::daemon {
namespace {

Expected<std::string> make_demo_folder() {
  std::error_code error;
  std::string path = std::filesystem::temp_directory_path(error) / "mbpbridge-demo-XXXXXX";
  if (!error && ::mkdtemp(path.data()) != nullptr) return path;
  return fail("cannot make a temporary folder: {}; set TMPDIR to a writable one",
              error ? error.message() : last_error());
}

/// Not synced, since nothing here outlives the demo.
Expected<void> write_demo_file(const std::string& path, std::string_view content) {
  if (std::ofstream{path} << content << std::flush) return {};
  return fail("cannot write {}: {}", path, last_error());
}

/// The exit status, or why the demo could not be set up.
Expected<int> run_demo(DemoSetup setup, const Signals& signals) {
  const auto device = DemoDevice::start();
  if (!device) return unexpected(device.error());
  setup.device_port = (*device)->port();
  const auto cev_port = find_free_port();
  if (!cev_port) return unexpected(cev_port.error());
  setup.cev_port = *cev_port;

  const std::string config_file = setup.folder + "/config.json";
  const std::string state_dir = setup.folder + "/state";
  auto state = write_demo_file(setup.folder + "/plant.json", demo_plant(setup))
                   .and_then([&] { return write_demo_file(config_file, demo_config(setup)); })
                   .and_then([&] { return StateFolder::claim(state_dir); });
  if (!state) return unexpected(state.error());

  Daemon daemon{config_file, std::move(*state)};
  if (!daemon.start_routing()) {
    log::error("give the demo another port with --modbus-port");
    return exit_bad_input;
  }
  const DemoClient client{setup.modbus_port, demo_polled_unit};
  setup.password = web::generate_password();
  if (const auto set = web::set_password(state_dir, "admin", setup.password); !set) return unexpected(set.error());
  if (!daemon.start_console()) {
    log::error("give the demo another port with --web-port");
    return exit_bad_input;
  }
  std::cout << demo_guide(setup) << '\n' << std::flush;
  daemon.serve(signals);
  return exit_done;
}

}  // namespace

int demo_command(std::uint16_t modbus_port, std::uint16_t web_port) {
  const DaemonProcess process{Signals::Hangup::stops};
  const auto status = make_demo_folder().and_then([&](const std::string& folder) {
    auto result = run_demo({folder, modbus_port, web_port}, process.signals());
    std::error_code ignored;
    std::filesystem::remove_all(folder, ignored);
    return result;
  });
  if (!status) log::error("{}", status.error());
  return status.value_or(exit_failed);
}

}  // namespace mbp::daemon
