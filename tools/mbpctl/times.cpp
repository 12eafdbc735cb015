#include "tools/mbpctl/times.h"

#include <array>
#include <ctime>

#include "base/text.h"

namespace mbp::ctl {
namespace {

std::string formatted_time(const std::tm& parts, const char* format) {
  std::array<char, 64> text{};
  return {text.data(), std::strftime(text.data(), text.size(), format, &parts)};
}

std::string utc_text(std::time_t time) {
  std::tm parts{};
  ::gmtime_r(&time, &parts);
  return formatted_time(parts, "%Y-%m-%dT%H:%M:%SZ");
}

std::optional<std::time_t> seconds_ago(std::string_view typed) {
  constexpr std::string_view units = "smhd";
  constexpr std::array<std::time_t, 4> seconds{1, 60, 3600, 86400};
  const std::size_t unit = typed.empty() ? std::string_view::npos : units.find(typed.back());
  if (unit == std::string_view::npos) return std::nullopt;
  const auto count = parse_decimal(typed.substr(0, typed.size() - 1), 10'000);
  return count ? std::optional<std::time_t>{*count * seconds.at(unit)} : std::nullopt;
}

}  // namespace

Expected<std::string> time_for_query(const std::string& typed) {
  if (const auto ago = seconds_ago(typed)) return utc_text(std::time(nullptr) - *ago);
  for (const char* format :
       {"%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M", "%Y-%m-%dT%H:%M:%S"}) {
    std::tm parts{};
    const char* rest = ::strptime(typed.c_str(), format, &parts);
    if (rest == nullptr || *rest != '\0') continue;
    parts.tm_isdst = -1;
    const int day = parts.tm_mday;
    const std::time_t time = std::mktime(&parts);
    if (parts.tm_mday != day) return fail("{} is no day of the calendar", quote(typed));
    return utc_text(time);
  }
  if (typed.find('T') != std::string::npos) return typed;  // the bridge judges it
  return fail(R"({} is not a time such as 8h (ago), "2026-03-01 02:30" or 2026-03-01T02:30:00+01:00)", quote(typed));
}

std::string local_time_text(const std::string& utc) {
  std::tm parts{};
  if (::strptime(utc.c_str(), "%Y-%m-%dT%H:%M:%S", &parts) == nullptr) return utc;
  const std::time_t time = ::timegm(&parts);
  ::localtime_r(&time, &parts);
  return formatted_time(parts, "%Y-%m-%d %H:%M:%S");
}

}  // namespace mbp::ctl
