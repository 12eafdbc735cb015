#include "web/clock.h"

#include <fmt/core.h>

#include <thread>

#include "base/text.h"

namespace mbp::web {
namespace {

/// Takes a time apart from the left, and remembers whether all was as expected.
class TimeText {
 public:
  explicit TimeText(std::string_view text) : rest_{text} {}

  bool is_whole() const { return is_sound_ && rest_.empty(); }
  bool has_digit() const { return !rest_.empty() && rest_[0] >= '0' && rest_[0] <= '9'; }

  /// Takes one of these letters, if it is next.
  bool skip(std::string_view letters) {
    if (rest_.find_first_of(letters) != 0) return false;
    rest_.remove_prefix(1);
    return true;
  }

  TimeText& then(std::string_view letters) {
    is_sound_ = skip(letters) && is_sound_;
    return *this;
  }

  unsigned number(int digits, unsigned highest) {
    unsigned value = 0;
    for (; digits > 0 && has_digit(); --digits, rest_.remove_prefix(1)) value = 10 * value + (rest_[0] - '0');
    is_sound_ = is_sound_ && digits == 0 && value <= highest;
    return value;
  }

 private:
  std::string_view rest_;
  bool is_sound_ = true;
};

}  // namespace

TimePoint Clock::now() const {
  return std::chrono::steady_clock::now();
}

WallTime Clock::wall() const {
  return std::chrono::system_clock::now();
}

void Clock::sleep(Duration time) {
  std::this_thread::sleep_for(time);
}

std::string iso_time(WallTime time) {
  const auto day = std::chrono::floor<std::chrono::days>(time);
  const std::chrono::year_month_day date{day};
  const std::chrono::hh_mm_ss clock{std::chrono::floor<Milliseconds>(time - day)};
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:03}Z", int{date.year()}, unsigned{date.month()},
                     unsigned{date.day()}, clock.hours().count(), clock.minutes().count(), clock.seconds().count(),
                     clock.subseconds().count());
}

Expected<WallTime> parse_iso_time(std::string_view text) {
  namespace chrono = std::chrono;
  TimeText parts{text};
  const chrono::year year{static_cast<int>(parts.number(4, 2200))};
  const chrono::month month{parts.then("-").number(2, 12)};
  const chrono::year_month_day date{year, month, chrono::day{parts.then("-").number(2, 31)}};
  Milliseconds time = chrono::hours{parts.then("Tt").number(2, 23)};
  time += chrono::minutes{parts.then(":").number(2, 59)};
  if (parts.skip(":")) time += Seconds{parts.number(2, 60)};
  if (parts.skip(".")) {
    for (Milliseconds digit{100}; parts.has_digit(); digit /= 10) time += digit * parts.number(1, 9);
  }
  if (!parts.skip("Zz")) {
    const bool is_west = parts.skip("-");
    if (!is_west) parts.then("+ ");  // a plus that was not escaped in a query has become a space
    Milliseconds offset = chrono::hours{parts.number(2, 23)};
    if (parts.skip(":") || parts.has_digit()) offset += chrono::minutes{parts.number(2, 59)};
    time += is_west ? offset : -offset;
  }
  if (!parts.is_whole() || !date.ok() || year < chrono::year{1970}) {
    return fail("{} is not a time with an offset, such as 2026-03-01T14:05:00Z", quote(text));
  }
  return WallTime{chrono::sys_days{date} + time};
}

}  // namespace mbp::web
