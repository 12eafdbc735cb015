#include "web/support/withholding.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/text.h"

namespace mbp::web {
namespace {

constexpr std::string_view withheld = "[withheld]";

/// The bridge writes bytes in upper case, and IPv6 addresses in lower.
bool is_bytes_in_hex(std::string_view word) {
  constexpr std::size_t shortest = 8;  // a function, an address and half a value
  constexpr std::size_t shortest_with_colons = 3 * 16 - 1;
  if (word.find_first_not_of("0123456789ABCDEF:") != std::string_view::npos) return false;
  const std::string_view bare = word.ends_with(':') ? word.substr(0, word.size() - 1) : word;
  return bare.size() >= (bare.find(':') == std::string_view::npos ? shortest : shortest_with_colons);
}

std::string cut_after(std::string_view text, std::size_t size) {
  return size >= text.size() ? std::string{text} : fmt::format("{} {}", text.substr(0, size), withheld);
}

/// Up to and with the first colon that ends a clause, from `start` on.
std::string cut_after_clause(std::string_view text, std::size_t start) {
  const std::size_t colon = text.find(": ", start);
  return cut_after(text, colon == std::string_view::npos ? start : colon + 1);
}

/// Of bytes from a wire, or of what a script says after "scale.lua:" or "scale.lua:12:".
std::size_t start_of_quotation(std::string_view message) {
  constexpr std::string_view bytes = "the bytes were";
  const std::string lower = to_lower(message);
  const std::size_t bytes_at = lower.find(bytes);
  const std::size_t script_at = lower.find(".lua:");
  return std::min(bytes_at == std::string::npos ? bytes_at : bytes_at + bytes.size(),
                  script_at == std::string::npos ? script_at : lower.find(' ', script_at));
}

json::Json only_fields(const json::Json& entry, std::initializer_list<const char*> names) {
  json::Json kept = json::Json::object();
  for (const char* name : names) kept[name] = entry.value(name, json::Json{});
  return kept;
}

}  // namespace

std::string without_data(std::string_view message) {
  const std::string text = cut_after(message, start_of_quotation(message));
  std::string result;
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = std::min(text.find_first_of(" ,;()", start), text.size());
    const std::string_view word = std::string_view{text}.substr(start, end - start);
    result += is_bytes_in_hex(word) ? withheld : word;
    result += text.substr(end, 1);
    start = end + 1;
  }
  return result;
}

void withhold_data(json::Json& report) {
  if (report.is_string()) {
    report = without_data(report.get_ref<const std::string&>());
  } else if (report.is_structured()) {
    for (json::Json& part : report) withhold_data(part);
  }
}

std::string log_line_without_data(std::string_view line, std::string_view config_file) {
  const std::string diagnostic = printable(config_file) + ":";
  if (line.starts_with(diagnostic)) return cut_after_clause(line, diagnostic.size() - 1);
  if (constexpr std::string_view audit = "audit: "; line.starts_with(audit))
    return cut_after_clause(line, audit.size());
  return without_data(line);
}

json::Json traffic_entry_without_data(const json::Json& entry) {
  json::Json kept =
      only_fields(entry, {"sequence", "point", "time", "latency_ms", "source", "unit", "transaction_id", "inbound_path",
                          "destination", "ethernet_record", "mbplus_record", "outcome", "failure", "shared", "cached"});
  // A request's data follows the first colon. A read's reply goes too, since it returns what was written.
  const std::string request = entry.value("request_text", "");
  const std::string reply = entry.value("reply_text", "");
  kept["request_text"] = request.substr(0, request.find(':'));
  kept["reply_text"] = reply.starts_with("exception ") ? std::string_view{reply} : withheld;
  return kept;
}

json::Json port_without_data(const json::Json& port) {
  json::Json kept = port;
  json::Json& script = kept["script"];
  if (!script.is_object()) return kept;
  script = only_fields(script, {"file", "state", "failures", "last_failure", "restart_in_s"});
  if (json::Json& failure = script["last_failure"]; failure.is_object()) failure["message"] = withheld;
  return kept;
}

json::Json audit_entry_without_data(const json::Json& entry) {
  return only_fields(entry, {"time", "user", "source", "action", "ok"});
}

}  // namespace mbp::web
