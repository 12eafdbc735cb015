#include <nlohmann/json.hpp>

#include "base/text.h"
#include "config/csv.h"
#include "config/explain.h"
#include "config/factory.h"
#include "config/normal_form.h"
#include "config/schema.h"
#include "json/encoding.h"
#include "web/api/call.h"

namespace mbp::web {
namespace {

Json view_problems(const std::vector<Problem>& problems) {
  Json list = Json::array();
  for (const Problem& problem : problems) {
    Json& entry = list.emplace_back(Json{{"at", problem.at}, {"message", problem.message}});
    if (problem.line > 0) entry.update({{"line", problem.line}, {"column", problem.column}});
  }
  return list;
}

Response invalid_response(const std::vector<Problem>& errors, const std::vector<Problem>& warnings) {
  std::string summary = errors.empty() ? "the configuration is invalid" : errors.front().message;
  if (errors.size() > 1) summary += fmt::format(" (and {} more)", errors.size() - 1);
  return json_response({{"error", summary}, {"errors", view_problems(errors)}, {"warnings", view_problems(warnings)}},
                       422);
}

/// What `use` makes of the configuration, or 422 if it did not load.
Response with_loaded(const config::Loaded& loaded, const std::function<Response(const config::Config&)>& use) {
  if (loaded.config) return use(*loaded.config);
  return invalid_response(problems_of(loaded.diagnostics, json::Severity::error),
                          problems_of(loaded.diagnostics, json::Severity::warning));
}

Json view_warnings(const config::Loaded& loaded) {
  return view_problems(problems_of(loaded.diagnostics, json::Severity::warning));
}

config::Visitor visitor_of(const Call& call) {
  return {host_name_in(call.request), call.request.local, call.request.peer.address};
}

/// What saving `next` would do now.
config::Effects forecast(const Call& call, const config::Config& next) {
  const config::Activity activity =
      call.ask_bridge([&](routing::Bridge& bridge) { return config::Activity::of(bridge, call.config().bridge); });
  return config::effects_of(call.config(), next, activity, visitor_of(call));
}

Json view_effects(const config::Effects& effects) {
  Json list = Json::array();
  for (const config::Effect& effect : effects) {
    Json& entry = list.emplace_back(Json{{"kind", config::name_of(effect.kind)},
                                         {"at", effect.at},
                                         {"message", effect.message},
                                         {"shuts_out", effect.shuts_out()}});
    if (!effect.url.empty()) entry["url"] = effect.url;
  }
  return list;
}

/// The gravest effects are warnings too, for the programs that read only those.
Json view_findings(std::vector<Problem> warnings, const config::Effects& effects) {
  for (const config::Effect& effect : effects) {
    if (effect.is_warning()) warnings.push_back({effect.at, effect.message});
  }
  return {{"warnings", view_problems(warnings)}, {"effects", view_effects(effects)}};
}

std::string in_quotes(const std::string& etag) {
  return '"' + etag + '"';
}

Response with_etag(Response response, const std::string& etag) {
  response.headers["ETag"] = in_quotes(etag);
  return response;
}

void require_if_match(const Call& call) {
  if (call.request.header("if-match").empty()) {
    throw Refusal{428, "send If-Match with the ETag of GET config, or * to overwrite whatever is there"};
  }
}

/// Without the header it is the version that this call started from, so a save in between is not lost.
std::optional<std::string> expected_etag(const Call& call) {
  const std::string_view header = call.request.header("if-match");
  if (header == "*") return std::nullopt;
  std::string_view etag = call.in_force->etag;
  for (std::string_view tag : split(header, ',')) {
    if (header.empty()) break;
    tag = trim(tag);
    if (tag.starts_with("W/")) tag.remove_prefix(2);  // as a compressing proxy rewrites it
    if (tag.size() >= 2 && tag.starts_with('"') && tag.ends_with('"')) tag = tag.substr(1, tag.size() - 2);
    etag = tag;
    if (etag == call.in_force->etag) break;
  }
  return std::string{etag};
}

std::optional<std::uint32_t> hand_edit_to_overwrite(const Call& call) {
  if (!call.query_text("overwrite")) return std::nullopt;
  return static_cast<std::uint32_t>(call.query_number("overwrite", 0, 1, UINT32_MAX));
}

/// The answer to a save that was asked to keep everybody's access, and would not.
std::optional<Response> refusal_to_shut_out(const Call& call, const std::string& text) {
  const std::string_view wish = call.request.header("keep-access");
  if (wish.empty() || wish == "false") return std::nullopt;
  if (wish != "true") throw Refusal{400, "Keep-Access: {} is neither true nor false", quote(wish)};
  // A save that is stale or invalid is refused as that.
  if (expected_etag(call).value_or(call.in_force->etag) != call.in_force->etag) return std::nullopt;
  const auto next = config::load_text(text, call.in_force->path).config;
  const config::Effects effects = next ? forecast(call, *next) : config::Effects{};
  const auto gravest = std::ranges::find_if(effects, &config::Effect::shuts_out);
  if (gravest == effects.end()) return std::nullopt;
  return json_response({{"error", "not saved, since " + gravest->message}, {"effects", view_effects(effects)}}, 409);
}

Response save(const Call& call, std::string text, const std::string& action, const std::string& detail = {}) {
  if (auto refusal = refusal_to_shut_out(call, text)) return std::move(*refusal);
  const std::string author = fmt::format("{} from {}", call.caller.name, call.request.peer.address.to_string());
  const auto saved = call.services.backend.save(
      {std::move(text), expected_etag(call), author, hand_edit_to_overwrite(call), visitor_of(call)});
  const std::string outcome = !saved                   ? saved.error().message
                              : saved->version.empty() ? "now ETag " + saved->etag
                                                       : "now version " + saved->version;
  call.audit(action, detail.empty() ? outcome : detail + "; " + outcome, saved.has_value());
  if (saved) {
    Json reply{{"etag", in_quotes(saved->etag)}};
    reply.update(view_findings(saved->warnings, saved->effects));
    return with_etag(json_response(reply), saved->etag);
  }
  const SaveError& error = saved.error();
  if (error.kind == SaveError::Kind::invalid) return invalid_response(error.errors, error.warnings);
  if (error.kind == SaveError::Kind::standby) throw Refusal{409, "{}", error.message};
  if (error.kind == SaveError::Kind::stopping) throw Refusal{503, "{}", error.message};
  if (!error.hand_edit.empty()) return json_response({{"error", error.message}, {"hand_edit", error.hand_edit}}, 412);
  throw Refusal{error.kind == SaveError::Kind::stale ? 412 : 507, "{}", error.message};
}

Response get_config(const Call& call) {
  return with_etag(raw_json_response(config::normal_form(call.config())), call.in_force->etag);
}

Response put_config(const Call& call) {
  require_if_match(call);
  return save(call, call.body, "config.save");
}

Response get_config_file(const Call& call) {
  const ConfigInForce& in_force = *call.in_force;
  return json_response({{"path", in_force.path},
                        {"text", json::to_utf8(*in_force.text).value_or(*in_force.text)},
                        {"etag", in_quotes(in_force.etag)},
                        {"edited_on_disk", read_file(in_force.path) != *in_force.text}});
}

Response get_schema(const Call& /*call*/) {
  return raw_json_response(config::schema());
}

Response check_config(const Call& call) {
  const config::Loaded loaded = config::load_text(call.body, call.in_force->path);
  return with_loaded(loaded, [&](const config::Config& checked) {
    Json reply = view_findings(problems_of(loaded.diagnostics, json::Severity::warning), forecast(call, checked));
    if (call.query_flag("print")) reply["config"] = Json::parse(config::normal_form(checked));
    return json_response(reply);
  });
}

config::Config after_reset(const config::Config& current, const config::FactoryOptions& options, bool everything) {
  return everything ? config::with_factory_settings(current, options) : config::with_factory_routes(current, options);
}

Response preview_factory(const Call& call) {
  const auto subnet = config::parse_factory_subnet(call.query_text("subnet").value_or("192.168.0"));
  if (!subnet) throw Refusal{400, "subnet: {}", subnet.error()};
  const std::string scope = call.query_text("scope").value_or("all");
  if (scope != "routes" && scope != "all") throw Refusal{400, "scope: {} is neither routes nor all", quote(scope)};
  const config::Config next = after_reset(call.config(), {*subnet, call.query_flag("explicit")}, scope == "all");
  const std::string text = config::normal_form(next);
  const std::string diff = call.services.backend.diff(config::normal_form(call.config()), text);
  return json_response(
      {{"config", Json::parse(text)}, {"diff", diff}, {"effects", view_effects(forecast(call, next))}});
}

Response reset_to_factory(const Call& call) {
  config::FactoryOptions options;
  bool everything = true;
  call.read_fields([&](json::Object& fields) {
    fields["subnet"].read_parsed(options.subnet, config::parse_factory_subnet);
    fields["explicit"].read(options.explicit_records);
    fields["scope"].read_word(everything, {{"routes", false}, {"all", true}});
  });
  return save(call, config::normal_form(after_reset(call.config(), options, everything)), "config.factory",
              everything ? "all" : "routes");
}

Json view_version(const Version& version) {
  return {{"id", version.id},
          {"time", iso_time(version.time)},
          {"author", version.author},
          {"size", version.size},
          {"current", version.current}};
}

Refusal no_such_version(const std::string& id) {
  return {404, "the history has no version {}", quote(id)};
}

std::string text_of_version(const Call& call, const std::string& id) {
  auto text = call.services.backend.version_text(id);
  if (!text) throw no_such_version(id);
  return std::move(*text);
}

Response list_history(const Call& call) {
  Json list = Json::array();
  for (const Version& version : call.services.backend.history()) list.push_back(view_version(version));
  return json_response(list);
}

Response get_version(const Call& call) {
  const auto versions = call.services.backend.history();
  const auto version = std::ranges::find(versions, call.parameter, &Version::id);
  if (version == versions.end()) throw no_such_version(call.parameter);
  const std::string text = text_of_version(call, call.parameter);
  Json reply = view_version(*version);
  reply["text"] = json::to_utf8(text).value_or(text);
  return json_response(reply);
}

Response diff_version(const Call& call) {
  const auto to = call.query_text("to");
  std::string before = text_of_version(call, call.parameter);
  std::string after = to ? text_of_version(call, *to) : *call.in_force->text;
  if (call.query_flag("normal")) {
    const auto older = config::load_text(before, call.in_force->path).config;
    const auto newer = to ? config::load_text(after, call.in_force->path).config : call.config();
    // A hand edit may be invalid, and a version may name a file that has gone. Then the texts are all there is.
    if (older && newer) {
      before = config::normal_form(*older);
      after = config::normal_form(*newer);
    }
  }
  return json_response({{"diff", call.services.backend.diff(before, after)}});
}

Response restore_version(const Call& call) {
  return save(call, text_of_version(call, call.parameter), "config.restore", "version " + call.parameter);
}

config::Table table_of(const Call& call) {
  const auto table = config::parse_table_name(call.parameter);
  if (!table) throw Refusal{404, "{}", table.error()};
  return *table;
}

Response csv_response(const config::Config& source, config::Table table) {
  return download_response(config::export_csv(source, table), "text/csv; charset=utf-8",
                           fmt::format("{}.csv", name_of(table)));
}

Response get_csv(const Call& call) {
  return with_etag(csv_response(call.config(), table_of(call)), call.in_force->etag);
}

Response export_draft_csv(const Call& call) {
  const config::Table table = table_of(call);
  return with_loaded(config::load_text(call.body, call.in_force->path),
                     [&](const config::Config& draft) { return csv_response(draft, table); });
}

config::Loaded import_body(const Call& call) {
  return config::import_csv(call.config(), call.in_force->path, table_of(call), call.body, "CSV");
}

/// The text of the body's "config", once `read_fields` has found the body sound.
std::string draft_in(const Call& call) {
  auto whole = nlohmann::json::parse(call.body, nullptr, false, true);
  if (!whole.is_object()) throw Refusal{400, "a request with a draft must be plain JSON in UTF-8"};
  return whole["config"].dump();
}

config::Loaded import_into_draft(const Call& call) {
  const config::Table table = table_of(call);
  std::string hex;  // since the file's encoding is not known yet
  call.read_fields([&](json::Object& fields) {
    fields.required("config");
    fields.required("csv").read(hex, max_file_size);
  });
  const auto csv = parse_hex(hex);
  if (!csv) throw Refusal{400, "csv: {}", csv.error()};
  // How its keys go together is checked once it has the new table.
  config::Loaded draft = config::load_text(draft_in(call), call.in_force->path, config::Checks::each_key);
  if (!draft.config) return draft;
  return config::import_csv(*draft.config, call.in_force->path, table, std::string{csv->begin(), csv->end()}, "CSV");
}

Response convert_csv(const Call& call) {
  const config::Loaded loaded = call.query_flag("draft") ? import_into_draft(call) : import_body(call);
  return with_loaded(loaded, [&](const config::Config& imported) {
    const config::Table table = table_of(call);
    const Json::json_pointer place{
        fmt::format("{}/{}", table == config::Table::lookup ? "" : "/routes", name_of(table))};
    return json_response({{"records", Json::parse(config::normal_form(imported)).value(place, Json::array())},
                          {"warnings", view_warnings(loaded)}});
  });
}

Response put_csv(const Call& call) {
  require_if_match(call);
  return with_loaded(import_body(call), [&](const config::Config& imported) {
    return save(call, config::normal_form(imported), "config.import", call.parameter);
  });
}

void read_route_query(json::Object& fields, config::RouteQuery& query) {
  query.pdu = fields["pdu"].text();
  query.listener = fields["listener"].text();
  query.role = fields["role"].text();
  query.path = fields["path"].text();
  if (query.path) {
    for (const char* key : {"unit", "source", "serial"}) fields.refuse(key, "give either path, or unit and source");
    return;
  }
  fields.required("unit").read(query.unit, 0, 255);
  if (fields["serial"].read(query.serial, 1, 255)) return fields.refuse("source", "give either source or serial");
  fields.required("source").read_parsed(query.source, IpAddress::parse);
}

Response explain(const Call& call) {
  config::RouteQuery query;
  bool has_draft = false;
  call.read_fields([&](json::Object& fields) {
    has_draft = static_cast<bool>(fields["config"]);
    read_route_query(fields, query);
  });
  const auto answer = [&](const config::Config& tables) {
    const auto found = config::explain(tables, query);
    if (!found) throw Refusal{400, "{}", found.error()};
    return raw_json_response(found->json);
  };
  if (!has_draft) return answer(call.config());

  // A draft names files, which the check reads.
  if (call.caller.role != Role::admin) throw Refusal{403, "only the admin may try a draft"};
  return with_loaded(config::load_text(draft_in(call), call.in_force->path), answer);
}

}  // namespace

std::vector<Problem> problems_of(const json::Diagnostics& diagnostics, json::Severity severity) {
  std::vector<Problem> problems;
  for (const json::Diagnostic& found : diagnostics) {
    if (found.severity == severity) problems.push_back({found.at, found.message, found.line, found.column});
  }
  return problems;
}

std::vector<ApiRoute> config_routes() {
  using enum ApiRoute::Weight;
  return {{"GET", "/config", Role::guest, get_config, heavy},
          {"PUT", "/config", Role::admin, put_config, upload},
          {"GET", "/config/file", Role::guest, get_config_file, heavy},
          {"GET", "/config/schema", Role::guest, get_schema},
          {"POST", "/config/check", Role::admin, check_config, upload},
          {"GET", "/config/factory", Role::guest, preview_factory, heavy},
          {"POST", "/config/factory", Role::admin, reset_to_factory, heavy},
          {"GET", "/config/history", Role::guest, list_history, heavy},
          {"GET", "/config/history/{id}", Role::guest, get_version, heavy},
          {"GET", "/config/history/{id}/diff", Role::guest, diff_version, heavy},
          {"POST", "/config/history/{id}/restore", Role::admin, restore_version, heavy},
          {"GET", "/config/csv/{table}", Role::guest, get_csv, heavy},
          {"POST", "/config/csv/{table}", Role::admin, convert_csv, upload},
          {"PUT", "/config/csv/{table}", Role::admin, put_csv, upload},
          {"POST", "/config/csv/{table}/export", Role::admin, export_draft_csv, upload},
          {"POST", "/route", Role::guest, explain, upload}};
}

}  // namespace mbp::web
