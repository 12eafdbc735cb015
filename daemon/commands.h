#pragma once

#include <cstdint>
#include <string>

/// The commands of `mbpbridge` that offline_commands.h does not have. Each returns the exit status.
namespace mbp::daemon {

constexpr int exit_done = 0;
constexpr int exit_failed = 1;
constexpr int exit_bad_input = 2;

/// `run --config FILE [--state-dir DIR]`. An empty `state_dir` stands for the default.
int run_command(const std::string& config_file, const std::string& state_dir);

/// `reload FILE`
int reload_command(const std::string& config_file);

/// `demo [--modbus-port 1502] [--web-port 8080]`
int demo_command(std::uint16_t modbus_port, std::uint16_t web_port);

/// `passwd --state-dir DIR admin|guest`
int passwd_command(const std::string& state_dir, const std::string& user);

}  // namespace mbp::daemon
