#include "scripting/script.h"

#include "scripting/compile.h"
#include "scripting/lua_api.h"

// This is Lua's C++ build. Its errors are exceptions, so the functions below may hold objects with destructors.
namespace mbp::scripting {
namespace {

std::string_view string_argument(lua_State* lua, int position) {
  std::size_t size = 0;
  const char* text = luaL_checklstring(lua, position, &size);
  return {text, size};
}

lua_Integer integer_argument(lua_State* lua, int position, lua_Integer lowest, lua_Integer highest) {
  const lua_Integer value = luaL_checkinteger(lua, position);
  if (value >= lowest && value <= highest) return value;
  return luaL_argerror(lua, position, lua_pushfstring(lua, "%I is not from %I to %I", value, lowest, highest));
}

/// Keeps the function in the registry.
int function_argument(lua_State* lua, int position) {
  luaL_checktype(lua, position, LUA_TFUNCTION);
  lua_pushvalue(lua, position);
  return luaL_ref(lua, LUA_REGISTRYINDEX);
}

void push_string(lua_State* lua, std::string_view text) {
  lua_pushlstring(lua, text.data(), text.size());
}

}  // namespace

struct Script::Library {
  static constexpr lua_Integer last_address = Registers::count - 1;

  static Script& script_of(lua_State* lua) { return **static_cast<Script**>(lua_getextraspace(lua)); }

  static int write(lua_State* lua) {
    Script& script = script_of(lua);
    const std::string_view bytes = string_argument(lua, 1);
    script.written_in_call_ += bytes.size();
    if (script.written_in_call_ > max_unsent) {
      Sandbox::stop(Sandbox::line(), fmt::format("it wrote more than {} KiB without returning", max_unsent >> 10));
    }
    if (!bytes.empty()) script.host_.write(bytes);
    return 0;
  }

  static int set_registers(lua_State* lua) {
    const lua_Integer first = integer_argument(lua, 1, 0, last_address);
    luaL_checkany(lua, 2);
    std::vector<std::uint16_t> values(lua_gettop(lua) - 1);
    if (first + std::ssize(values) - 1 > last_address) return luaL_error(lua, "the values go past register 65535");
    int position = 2;
    for (std::uint16_t& value : values) {
      value = static_cast<std::uint16_t>(integer_argument(lua, position++, -32768, 65535));
    }
    std::ranges::copy(values, script_of(lua).registers_.values.begin() + first);
    return 0;
  }

  static int get_registers(lua_State* lua) {
    const lua_Integer first = integer_argument(lua, 1, 0, last_address);
    const int amount =
        lua_isnoneornil(lua, 2) ? 1 : static_cast<int>(integer_argument(lua, 2, 0, last_address + 1 - first));
    luaL_checkstack(lua, amount, "too many registers");
    for (int i = 0; i < amount; ++i) lua_pushinteger(lua, script_of(lua).registers_.values[first + i]);
    return amount;
  }

  static int add_timer(lua_State* lua, bool repeats) {
    constexpr lua_Number longest_ms = 31.0 * 24 * 3600 * 1000;
    Script& script = script_of(lua);
    const lua_Number ms = luaL_checknumber(lua, 1);
    luaL_argcheck(lua, ms >= 0 && ms <= longest_ms, 1, "the time is not from 0 ms to 31 days");
    if (script.timers_.size() == max_timers) {
      return luaL_error(lua, "%d timers, the limit, are running", static_cast<int>(max_timers));
    }
    const Duration delay =
        std::max<Duration>(1ms, std::chrono::round<Duration>(std::chrono::duration<lua_Number, std::milli>{ms}));
    const Timer timer{++script.last_timer_, repeats ? delay : Duration{}, function_argument(lua, 2)};
    script.timers_.emplace(script.host_.now() + delay, timer);
    lua_pushinteger(lua, timer.id);
    return 1;
  }

  static int after(lua_State* lua) { return add_timer(lua, false); }
  static int every(lua_State* lua) { return add_timer(lua, true); }

  static int cancel(lua_State* lua) {
    auto& timers = script_of(lua).timers_;
    const lua_Integer id = luaL_optinteger(lua, 1, 0);
    const auto found = std::ranges::find_if(timers, [id](const auto& entry) { return entry.second.id == id; });
    if (found == timers.end()) return 0;
    luaL_unref(lua, LUA_REGISTRYINDEX, found->second.function);
    timers.erase(found);
    return 0;
  }

  static int now(lua_State* lua) {
    const Script& script = script_of(lua);
    lua_pushinteger(lua, (script.host_.now() - script.started_) / 1ms);
    return 1;
  }

  static int request(lua_State* lua) {
    constexpr std::size_t longest_path = 64;
    Script& script = script_of(lua);
    const std::string_view path = string_argument(lua, 1);
    luaL_argcheck(lua, path.size() <= longest_path, 1, "this is too long for a path");
    luaL_checktype(lua, 2, LUA_TSTRING);
    const ByteView pdu = bytes_of(string_argument(lua, 2));
    luaL_argcheck(lua, !pdu.empty() && pdu.size() <= modbus::max_pdu_size, 2, "a request has 1 to 253 bytes");
    luaL_argcheck(lua, pdu[0] != 0 && pdu[0] < modbus::exception_flag, 2, "its first byte is no function code");
    if (script.open_requests_.size() == max_open_requests) {
      return luaL_error(lua, "%d requests, the limit, are open", static_cast<int>(max_open_requests));
    }
    const int function = lua_isnoneornil(lua, 3) ? LUA_REFNIL : function_argument(lua, 3);
    ++script.last_request_;
    while (!script.open_requests_.emplace(script.last_request_, function).second) ++script.last_request_;
    script.host_.request(script.last_request_, path, modbus::Pdu{pdu});
    return 0;
  }

  static int log(lua_State* lua) {
    std::string text;
    for (int position = 1, last = lua_gettop(lua); position <= last && text.size() < max_log_line_size; ++position) {
      luaL_tolstring(lua, position, nullptr);
      text.append(position == 1 ? "" : " ").append(string_argument(lua, -1).substr(0, max_log_line_size));
      lua_pop(lua, 1);
    }
    Script& script = script_of(lua);
    if (const TimePoint time = script.host_.now(); time >= script.log_second_ends_) {
      script.log_second_ends_ = time + 1s;
      script.log_lines_ = 0;
    }
    if (++script.log_lines_ <= max_log_lines_a_second) script.host_.log(text.substr(0, max_log_line_size));
    if (script.log_lines_ == max_log_lines_a_second + 1) script.host_.log("(more lines in this second are left out)");
    return 0;
  }

  static void open(lua_State* lua) {
    const auto add = [lua](std::initializer_list<luaL_Reg> functions) {
      for (const luaL_Reg& each : functions) {
        lua_pushcfunction(lua, each.func);
        lua_setfield(lua, -2, each.name);
      }
    };
    lua_pushglobaltable(lua);
    add({{"after", after}, {"every", every}, {"cancel", cancel}, {"now", now}});
    add({{"request", request}, {"log", log}, {"print", log}});
    lua_newtable(lua);
    add({{"write", write}});
    lua_setglobal(lua, "port");
    lua_newtable(lua);
    add({{"set", set_registers}, {"get", get_registers}});
    lua_setglobal(lua, "registers");
    lua_pop(lua, 1);
  }
};

Script::Script(Host& host, Sandbox::Stop on_fault) : host_{host}, sandbox_{on_fault} {
  *static_cast<Script**>(lua_getextraspace(sandbox_.lua())) = this;
  Library::open(sandbox_.lua());
}

void Script::start(std::string_view text) {
  started_ = host_.now();
  if (const auto fault = compile(sandbox_.lua(), text)) Sandbox::stop(fault->line, fault->message);
  call(0);
  if (push_handler("on_start")) call(0);
}

void Script::receive(std::string_view bytes) {
  if (!push_handler("on_data")) return;
  push_string(sandbox_.lua(), bytes);
  call(1);
}

modbus::Pdu Script::serve(const modbus::Pdu& request) {
  const Registers::Served served = registers_.serve(request);
  if (served.written == 0 || !push_handler("on_write")) return served.reply;
  lua_State* lua = sandbox_.lua();
  lua_pushinteger(lua, static_cast<lua_Integer>(served.first_written));
  lua_createtable(lua, static_cast<int>(served.written), 0);
  for (std::size_t i = 0; i < served.written; ++i) {
    lua_pushinteger(lua, registers_.values[served.first_written + i]);
    lua_rawseti(lua, -2, static_cast<lua_Integer>(i) + 1);
  }
  call(2);
  return served.reply;
}

void Script::answer(std::uint16_t id, const modbus::Pdu& reply, std::string_view problem) {
  const auto open = open_requests_.extract(id);
  if (open.empty() || open.mapped() == LUA_REFNIL) return;
  lua_State* lua = sandbox_.lua();
  lua_rawgeti(lua, LUA_REGISTRYINDEX, open.mapped());
  luaL_unref(lua, LUA_REGISTRYINDEX, open.mapped());
  push_string(lua, text_of(reply.bytes()));
  if (!problem.empty()) push_string(lua, problem);
  call(problem.empty() ? 1 : 2);
}

TimePoint Script::next_timer() const {
  return timers_.empty() ? never : timers_.begin()->first;
}

void Script::run_next_timer() {
  const auto [due, timer] = *timers_.begin();
  timers_.erase(timers_.begin());
  lua_rawgeti(sandbox_.lua(), LUA_REGISTRYINDEX, timer.function);
  if (timer.period == Duration{}) {
    luaL_unref(sandbox_.lua(), LUA_REGISTRYINDEX, timer.function);
  } else {
    // Turns that were missed are not made up for.
    timers_.emplace(due + timer.period * ((host_.now() - due) / timer.period + 1), timer);
  }
  call(0);
}

bool Script::push_handler(const char* name) {
  lua_State* lua = sandbox_.lua();
  // A raw look, since a metatable of the globals would run outside the bounds.
  lua_pushglobaltable(lua);
  lua_pushstring(lua, name);
  const int type = lua_rawget(lua, -2);
  lua_remove(lua, -2);
  if (type == LUA_TFUNCTION) return true;
  if (type != LUA_TNIL) Sandbox::stop(0, fmt::format("{} is a {}, not a function", name, lua_typename(lua, type)));
  lua_pop(lua, 1);
  return false;
}

void Script::call(int arguments) {
  written_in_call_ = 0;
  sandbox_.call(arguments);
}

}  // namespace mbp::scripting
