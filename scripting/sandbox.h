#pragma once

#include <cstdint>
#include <string_view>

#include "base/time.h"

struct lua_State;

namespace mbp::scripting {

/// A Lua state with no way to files, processes or bytecode, and with bounds on time and memory.
///
/// An error that a hook raises can be caught, and no hook runs inside a pattern match or a sort. So the bounds raise no
/// error: a signal or the allocator ends the whole process. A process therefore has one sandbox, and nothing else to
/// do.
class Sandbox {
 public:
  /// Of the processor, so that a busy host stops no script.
  static constexpr Milliseconds max_call_time{250};
  /// Garbage counts until it is collected.
  static constexpr std::size_t max_memory = 16 << 20;

  /// Reports the fault and ends the process. It must be safe in a signal handler.
  using Stop = void (*)(std::uint32_t line, std::string_view message);

  explicit Sandbox(Stop on_fault);
  Sandbox(const Sandbox&) = delete;
  ~Sandbox();

  lua_State* lua() const { return lua_; }
  /// Calls the function that lies on the stack below its arguments. It returns only if that went well.
  void call(int arguments);

  /// The line that runs, or ran last.
  static std::uint32_t line();
  [[noreturn]] static void stop(std::uint32_t at_line, std::string_view message);

 private:
  std::size_t memory_ = 0;
  lua_State* lua_ = nullptr;
};

}  // namespace mbp::scripting
