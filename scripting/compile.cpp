#include "scripting/compile.h"

#include <memory>

#include "base/text.h"
#include "scripting/lua_api.h"

namespace mbp::scripting {

std::string Fault::place_in(std::string_view file) const {
  return printable(file) + (line == 0 ? "" : fmt::format(":{}", line));
}

std::string Fault::to_string(std::string_view file) const {
  return place_in(file) + ": " + printable(message);
}

Fault fault_on_stack(lua_State* lua, std::uint32_t line) {
  constexpr std::size_t longest_message = 300;
  constexpr std::string_view place = "script:";
  if (lua_type(lua, -1) != LUA_TSTRING) return {line, fmt::format("error() was given a {}", luaL_typename(lua, -1))};

  std::size_t size = 0;
  const char* text = lua_tolstring(lua, -1, &size);
  std::string_view message{text, size};
  // An error that comes out of a coroutine names several places, the innermost last.
  while (message.starts_with(place)) {
    const std::size_t end = message.find(": ");
    if (end == std::string_view::npos) break;
    const auto named = parse_decimal(message.substr(place.size(), end - place.size()), Source::max_size + 1);
    if (!named) break;
    line = *named;
    message.remove_prefix(end + 2);
  }
  return {line, std::string{message.substr(0, longest_message)}};
}

std::optional<Fault> compile(lua_State* lua, std::string_view text) {
  constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
  if (text.size() > Source::max_size) {
    return Fault{0, fmt::format("it is larger than the limit of {} KiB", Source::max_size >> 10)};
  }
  if (text.starts_with(byte_order_mark)) text.remove_prefix(byte_order_mark.size());
  if (text.starts_with(LUA_SIGNATURE[0])) return Fault{0, "it starts with ESC, as compiled Lua does; give plain text"};
  if (text.starts_with("\xFF\xFE") || text.starts_with("\xFE\xFF")) return Fault{0, "this is UTF-16; save it as UTF-8"};
  if (luaL_loadbufferx(lua, text.data(), text.size(), "=script", "t") == LUA_OK) return std::nullopt;
  return fault_on_stack(lua, 0);
}

std::optional<Fault> find_fault(std::string_view text) {
  const std::unique_ptr<lua_State, decltype(&lua_close)> lua{luaL_newstate(), lua_close};
  if (!lua) return Fault{0, "there is no memory to compile it"};
  return compile(lua.get(), text);
}

}  // namespace mbp::scripting
