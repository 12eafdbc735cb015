#include "scripting/sandbox.h"

#include <sys/time.h>

#include <atomic>
#include <csignal>
#include <cstdlib>

#include "scripting/compile.h"
#include "scripting/lua_api.h"

namespace mbp::scripting {
namespace {

// A signal handler can reach nothing else.
std::atomic<Sandbox::Stop> stop_process = nullptr;
volatile std::sig_atomic_t running_line = 0;

void limit_time(Milliseconds limit) {
  const itimerval timer{.it_value = {.tv_sec = limit / 1s, .tv_usec = limit % 1s / 1us}};
  ::setitimer(ITIMER_PROF, &timer, nullptr);
}

void on_time_used_up(int /*signal*/) {
  static_assert(Sandbox::max_call_time == 250ms);
  Sandbox::stop(Sandbox::line(), "it ran for 250 ms without returning; wait with after(), and not in a loop");
}

void* allocate_within_bound(void* total, void* block, std::size_t old_size, std::size_t size) {
  static_assert(Sandbox::max_memory == 16 << 20);
  std::size_t& used = *static_cast<std::size_t*>(total);
  if (block != nullptr) used -= old_size;
  if (size == 0) {
    std::free(block);
    return nullptr;
  }
  if (size > Sandbox::max_memory - used) Sandbox::stop(Sandbox::line(), "it needs more than 16 MiB of memory");
  void* moved = std::realloc(block, size);
  if (moved == nullptr) Sandbox::stop(Sandbox::line(), "the host has no more memory");
  used += size;
  return moved;
}

/// Coroutines inherit this hook.
void note_line(lua_State* lua, lua_Debug* event) {
  lua_Debug caller{};
  if (event->event == LUA_HOOKLINE) {
    running_line = event->currentline;
  } else if (lua_getstack(lua, 1, &caller) != 0 && lua_getinfo(lua, "l", &caller) != 0 && caller.currentline > 0) {
    running_line = caller.currentline;
  }
}

/// A finalizer would run between any two lines, unseen by the hook, and its errors would be lost.
int set_metatable_without_finalizer(lua_State* lua) {
  lua_settop(lua, 2);
  if (lua_istable(lua, 2)) {
    lua_pushliteral(lua, "__gc");
    if (lua_rawget(lua, 2) != LUA_TNIL) return luaL_error(lua, "a script cannot have __gc");
    lua_pop(lua, 1);
  }
  return lua_tocfunction(lua, lua_upvalueindex(1))(lua);
}

void open_libraries(lua_State* lua) {
  for (const luaL_Reg library : {luaL_Reg{LUA_GNAME, luaopen_base}, luaL_Reg{LUA_COLIBNAME, luaopen_coroutine},
                                 luaL_Reg{LUA_TABLIBNAME, luaopen_table}, luaL_Reg{LUA_STRLIBNAME, luaopen_string},
                                 luaL_Reg{LUA_MATHLIBNAME, luaopen_math}, luaL_Reg{LUA_UTF8LIBNAME, luaopen_utf8}}) {
    luaL_requiref(lua, library.name, library.func, 1);
  }
  for (const char* name : {"dofile", "loadfile", "load", "print", "warn"}) {
    lua_pushnil(lua);
    lua_setglobal(lua, name);
  }
  lua_getglobal(lua, LUA_STRLIBNAME);
  lua_pushnil(lua);
  lua_setfield(lua, -2, "dump");

  lua_getglobal(lua, "setmetatable");
  lua_pushcclosure(lua, set_metatable_without_finalizer, 1);
  lua_setglobal(lua, "setmetatable");

  // Of `os` only the calendar, for a printer's tickets.
  lua_pushcfunction(lua, luaopen_os);
  lua_call(lua, 0, 1);
  lua_newtable(lua);
  for (const char* name : {"date", "time"}) {
    lua_getfield(lua, -2, name);
    lua_setfield(lua, -2, name);
  }
  lua_setglobal(lua, LUA_OSLIBNAME);
  lua_settop(lua, 0);
}

}  // namespace

Sandbox::Sandbox(Stop on_fault) {
  stop_process = on_fault;
  std::signal(SIGPROF, on_time_used_up);
  sigset_t timer_signal;
  ::sigemptyset(&timer_signal);
  ::sigaddset(&timer_signal, SIGPROF);
  ::pthread_sigmask(SIG_UNBLOCK, &timer_signal, nullptr);

  lua_ = lua_newstate(allocate_within_bound, &memory_);
  open_libraries(lua_);
  lua_sethook(lua_, note_line, LUA_MASKLINE | LUA_MASKRET, 0);
}

Sandbox::~Sandbox() {
  lua_close(lua_);
}

void Sandbox::call(int arguments) {
  running_line = 0;
  limit_time(max_call_time);
  const int status = lua_pcall(lua_, arguments, 0, 0);
  limit_time(0ms);
  if (status == LUA_OK) return;
  const Fault fault = fault_on_stack(lua_, line());
  stop(fault.line, fault.message);
}

std::uint32_t Sandbox::line() {
  return static_cast<std::uint32_t>(running_line);
}

void Sandbox::stop(std::uint32_t at_line, std::string_view message) {
  stop_process.load()(at_line, message);
  std::abort();
}

}  // namespace mbp::scripting
