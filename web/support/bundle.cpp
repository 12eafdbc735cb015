#include "web/support/bundle.h"

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "base/version.h"
#include "config/load.h"
#include "config/normal_form.h"
#include "tar/tar.h"
#include "web/support/withholding.h"

namespace mbp::web {
namespace {

constexpr std::size_t bundled_versions = 5;

/// The reply of a REST route.
struct BundledReport {
  const char* file;
  std::string_view route;
  const char* limit = nullptr;
  Json (*reduce_entry)(const Json&) = nullptr;  ///< for a list whose entries hold values
};

constexpr std::array bundled_reports = std::to_array<BundledReport>({
    {"status.json", "/status"},
    {"interfaces.json", "/interfaces"},
    {"clients.json", "/clients"},
    {"destinations.json", "/destinations"},
    {"failovers.json", "/failovers"},
    {"loads.json", "/loads"},
    {"ports.json", "/ports", nullptr, port_without_data},
    {"sessions.json", "/sessions"},
    {"dynamic-routes.json", "/dynamic-routes"},
    {"listening-points.json", "/listening-points"},
    {"mbplus-statistics.json", "/mbplus/statistics"},
    {"usage.json", "/usage", "1000"},
    {"events.json", "/events", "2000"},
    {"minutes.json", "/minutes", "1440"},
    {"traffic.json", "/log", "2000", traffic_entry_without_data},
    {"failures.json", "/failures", nullptr, traffic_entry_without_data},
    {"audit.json", "/audit", "1000", audit_entry_without_data},
    {"config-history.json", "/config/history"},
});

constexpr std::string_view bundle_readme = R"(A support bundle of mbpbridge {}, made at {}.

config.json        the configuration in force, in its normal form
config-history/    the latest versions, likewise; one that does not load now is left out
log.txt            the latest lines of the program's log, with times in UTC
the other files    replies of the REST API, which its openapi.json describes

It has no keys, certificates, passwords, hashes or tokens, no values of registers or coils, none of the files that the
configuration names, and none of the configuration's comments. "[withheld]" marks where a message was cut.

It does name this plant's addresses, hosts, routes and records, and which registers are used.
)";

const ApiRoute& route_to_get(std::string_view path) {
  static const std::vector<ApiRoute> routes = all_routes();
  const auto found =
      std::ranges::find_if(routes, [&](const ApiRoute& route) { return route.method == "GET" && route.path == path; });
  if (found == routes.end()) throw Refusal{404, "there is no GET {}", path};
  return *found;
}

/// A part of the bridge that is out of order must not cost the bundle, which is wanted just then.
Json fetch_report(const Call& call, const BundledReport& report) {
  Request request;
  if (report.limit != nullptr) request.query["limit"] = report.limit;
  try {
    Json reply =
        Json::parse(route_to_get(report.route).handle({call.services, request, call.in_force, call.caller}).body);
    if (report.reduce_entry == nullptr) return reply;
    for (Json& entry : reply) entry = report.reduce_entry(entry);
    return reply;
  } catch (const Refusal& refusal) {
    return {{"error", refusal.what()}};
  }
}

std::string bundled_log(const Call& call) {
  std::string text;
  for (const LogLine& line : call.services.backend.recent_log()) {
    text += fmt::format("{} {}: {}\n", iso_time(line.time), line.level,
                        log_line_without_data(line.text, call.in_force->path));
  }
  return text;
}

/// Never as written: people keep passwords in comments, and a hand edit with errors can hold anything.
void add_versions(tar::Writer& writer, const std::string& folder, const Call& call) {
  std::vector<Version> versions = call.services.backend.history();
  versions.resize(std::min(versions.size(), bundled_versions));
  for (const Version& version : versions) {
    const std::string text = call.services.backend.version_text(version.id).value_or("");
    const config::Loaded loaded = config::load_text(text, call.in_force->path, config::Checks::each_key);
    if (loaded.config) writer.add(folder + version.id + ".json", config::normal_form(*loaded.config));
  }
}

}  // namespace

Response make_support_bundle(const Call& call) {
  const std::string now = iso_time(call.services.clock.wall());
  std::string name = fmt::format("mbpbridge-support-{:.19}Z", now);
  std::erase(name, ':');
  const std::string folder = name + "/";

  std::string archive;
  tar::Writer writer{[&](std::string_view bytes) { archive += bytes; }};
  writer.add(folder + "README.txt", fmt::format(bundle_readme, version(), now));
  writer.add(folder + "config.json", config::normal_form(call.config()));
  add_versions(writer, folder + "config-history/", call);
  for (const BundledReport& report : bundled_reports) {
    Json content = fetch_report(call, report);
    withhold_data(content);
    writer.add(folder + report.file, content.dump(1, ' ', false, Json::error_handler_t::replace) + "\n");
  }
  writer.add(folder + "log.txt", bundled_log(call));
  writer.finish();
  return download_response(std::move(archive), "application/gzip", name + ".tar.gz");
}

}  // namespace mbp::web
