#include "journal/query.h"

#include <charconv>

#include "base/text.h"

namespace mbp::journal {
namespace {

bool read_whole_number(std::string_view text, std::int64_t& number) {
  const auto result = std::from_chars(text.data(), text.data() + text.size(), number);
  return result.ec == std::errc{} && result.ptr == text.data() + text.size();
}

}  // namespace

Expected<Cursor> Cursor::parse(std::string_view text) {
  const auto parts = split(text, '_');
  std::int64_t stamp = 0;
  std::int64_t number = 0;
  if (parts.size() != 3 || parts[0] != "c" || !read_whole_number(parts[1], stamp) ||
      !read_whole_number(parts[2], number) || time_at(stamp) < Page::earliest || time_at(stamp) > Page::latest) {
    return fail("{} is not the cursor of an entry", quote(text));
  }
  return Cursor{time_at(stamp), number};
}

std::string Cursor::to_string() const {
  return fmt::format("c_{}_{}", stamp_of(time), id);
}

bool is_client(std::string_view name, std::string_view wanted) {
  constexpr std::string_view console = "console ";
  if (wanted.empty() || name == wanted) return true;
  return name.starts_with(console) && (wanted == "console" || name.substr(console.size()) == wanted);
}

bool is_destination(std::string_view name, std::string_view wanted) {
  if (wanted.empty() || name == wanted) return true;
  if (name.starts_with('[') && name.substr(1, name.find(']') - 1) == wanted) return true;
  return name.starts_with(wanted) && (name[wanted.size()] == ' ' || name[wanted.size()] == ':');
}

}  // namespace mbp::journal
