#pragma once

#include "scripting/source.h"

struct lua_State;

namespace mbp::scripting {

/// Leaves the script on Lua's stack as a function, unless it has a fault. It takes no bytecode.
std::optional<Fault> compile(lua_State* lua, std::string_view text);

/// The error on top of Lua's stack. `line` stands in if the error names none.
Fault fault_on_stack(lua_State* lua, std::uint32_t line);

}  // namespace mbp::scripting
