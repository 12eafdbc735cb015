#pragma once

// Not lua.hpp, which asks for C's names. Lua's C++ build has those on Debian 12, but not on 13; these say which.
#include <lauxlib.h>
#include <lua.h>
#include <lualib.h>
