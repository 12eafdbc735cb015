#pragma once

#include "io/runtime.h"

/// Each script has a process of its own, which can be ended whatever it is doing.
namespace mbp::scripting {

/// The command of this program that calls `run_as_process`.
constexpr const char* process_command = "script-process";

struct Process {
  io::StreamPtr stream;  ///< carries `Message`s
  io::ActivityPtr life;  ///< destroying it kills the process, and does not wait
};

/// It does not wait for the process to start. If that fails, a `fault` message says so.
Expected<Process> launch_process(io::Runtime& runtime);

/// After a `fault`: if the socket closed first, the bridge could fail to write to it, and never read the fault.
void await_hangup(int socket);

/// The other end: runs the script that comes on standard input, until it fails or the bridge goes.
[[noreturn]] void run_as_process();

}  // namespace mbp::scripting
