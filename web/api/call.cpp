#include "web/api/call.h"

#include <charconv>
#include <nlohmann/json.hpp>

#include "base/text.h"

namespace mbp::web {

std::optional<std::string> Call::query_text(std::string_view name) const {
  const auto found = request.query.find(name);
  return found == request.query.end() ? std::nullopt : std::optional{found->second};
}

std::uint64_t Call::query_number(std::string_view name, std::uint64_t fallback, std::uint64_t lowest,
                                 std::uint64_t highest) const {
  const auto text = query_text(name);
  if (!text) return fallback;
  std::uint64_t number = 0;
  const char* end = text->data() + text->size();
  const auto result = std::from_chars(text->data(), end, number);
  if (result.ec != std::errc{} || result.ptr != end || number < lowest || number > highest) {
    throw Refusal{400, "{}: {} is not a number from {} to {}", name, quote(*text), lowest, highest};
  }
  return number;
}

bool Call::query_flag(std::string_view name) const {
  const std::string text = query_text(name).value_or("false");
  if (text == "true" || text == "1" || text.empty()) return true;
  if (text == "false" || text == "0") return false;
  throw Refusal{400, "{}: {} is neither true nor false", name, quote(text)};
}

std::optional<WallTime> Call::query_time(std::string_view name) const {
  const auto text = query_text(name);
  if (!text) return std::nullopt;
  const auto time = parse_iso_time(*text);
  if (!time) throw Refusal{400, "{}: {}", name, time.error()};
  return *time;
}

void Call::read_fields(const std::function<void(json::Object&)>& read) const {
  json::Document document{body.empty() ? std::string_view{"{}"} : body, "request"};
  if (json::Object fields = document.root().object()) read(fields);
  if (!document.has_errors()) return;
  json::Diagnostics errors = document.diagnostics();
  for (json::Diagnostic& error : errors) {
    // A field's name says where, and the users of mbpctl and the console never see the body.
    if (!error.key.empty()) error = {.key = error.key, .message = error.message};
  }
  throw Refusal{400, "{}", json::to_string(errors)};
}

void Call::tell_bridge(const std::function<void(routing::Bridge&)>& action) const {
  if (!services.backend.with_bridge(action)) throw Refusal{503, "the bridge is stopping"};
}

void Call::audit(std::string action, std::string detail, bool ok) const {
  services.audit.record({caller.name, request.peer.address, std::move(action), std::move(detail), ok});
}

Response raw_json_response(std::string text) {
  return {200, "application/json", std::move(text)};
}

Response json_response(const Json& value, int status) {
  Response response = raw_json_response(json_text(value) + "\n");
  response.status = status;
  return response;
}

Response done_response() {
  return json_response(Json::object());
}

Response download_response(std::string content, std::string content_type, std::string_view file_name) {
  const std::string disposition = fmt::format("attachment; filename=\"{}\"", file_name);
  return {200, std::move(content_type), std::move(content), {{"Content-Disposition", disposition}}};
}

Response response_for(const Refusal& refusal) {
  Response response = json_response({{"error", refusal.what()}}, refusal.status());
  if (refusal.status() == 401) response.headers["WWW-Authenticate"] = "Bearer";
  if (refusal.status() == 429 || refusal.status() == 503) response.headers["Retry-After"] = "4";
  return response;
}

}  // namespace mbp::web
