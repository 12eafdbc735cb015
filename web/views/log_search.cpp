#include "web/views/log_search.h"

#include "base/text.h"
#include "modbus/describe.h"

namespace mbp::web {
namespace {

/// "2026-03-01 14:05:09.250".
std::string shown_time(WallTime local) {
  std::string text = iso_time(local);
  text[text.find('T')] = ' ';
  text.pop_back();
  return text;
}

std::string shown_route(const routing::LogEntry& entry) {
  std::string asked = entry.inbound_path;
  if (asked.empty()) asked = entry.point == "console" ? "console" : fmt::format("unit {}", entry.unit);
  if (!entry.destination.empty()) return fmt::format("{} → {}", asked, entry.destination);
  if (!entry.failure) return asked;
  const bool is_refused = exception_for(entry.failure->cause) == modbus::Exception::illegal_function;
  return asked + (is_refused ? ": refused" : ": not routed");
}

/// "write 2 holding registers at 100 (400101): 7 8" as "write 2 at 400101: 7 8".
std::string shown_request(std::string text) {
  constexpr std::string_view opening = " (";
  constexpr std::size_t reference_size = 6;
  for (std::size_t open = text.find(opening); open != std::string::npos; open = text.find(opening, open)) {
    const std::size_t count_end = text.find_last_of("0123456789", text.rfind(" at ", open)) + 1;
    const std::string reference = text.substr(open + opening.size(), reference_size);
    text.replace(count_end, open + opening.size() + reference_size + 1 - count_end, " at " + reference);
    open = count_end;
  }
  return text;
}

/// To three significant digits, with a half rounded up.
std::string shown_latency(Duration latency) {
  const std::int64_t micros = latency / 1us;
  std::int64_t step = 1;
  while (micros / step >= 1000) step *= 10;
  const std::int64_t rounded = (micros + step / 2) / step * step;
  const auto value = static_cast<double>(rounded);
  return latency < 1s ? fmt::format("{:g} ms", value / 1e3) : fmt::format("{:g} s", value / 1e6);
}

}  // namespace

LogSearch::LogSearch(std::string_view wanted, Calendar calendar, std::chrono::minutes utc_offset)
    : wanted_{to_lower(trim(wanted))}, calendar_{calendar}, utc_offset_{utc_offset} {}

bool LogSearch::matches(const routing::LogEntry& entry) const {
  const std::string request = describe_request(entry.request);
  const char* shared = entry.shared ? "shared " : "";
  const std::string text = fmt::format(
      "{} | {} | {} | {} | {} | {} [{}] | {}{} [{}] | {}", shown_time(calendar_.date_of(entry.arrival) + utc_offset_),
      entry.point, entry.source, shown_route(entry), shown_request(request), request,
      to_hex(entry.request.bytes(), " "), entry.cached ? "cached " : shared,
      entry.failure ? entry.failure->to_string() : describe_reply(entry.request, entry.reply),
      to_hex(entry.reply.bytes(), " "), shown_latency(entry.latency));
  return to_lower(text).find(wanted_) != std::string::npos;
}

}  // namespace mbp::web
