#include <algorithm>
#include <nlohmann/json.hpp>

#include "tools/mbpctl/commands.h"
#include "tools/mbpctl/error.h"
#include "tools/mbpctl/times.h"

namespace mbp::ctl {
namespace {

constexpr std::uint32_t journal_page_size = 10000;
constexpr std::uint32_t shown_by_default = 100;

/// Every option but these is a filter, and has the same name in the query.
std::string journal_path(const Invocation& typed, const std::string& route) {
  std::string path = route + "?";
  for (const auto& [option, values] : typed.arguments) {
    if (option == "--limit" || option == "--csv") continue;
    std::string value = values.front();
    if (option == "--since" || option == "--until") {
      const auto time = time_for_query(value);
      if (!time) throw Error{Exit::bad_input, "{}: {}", option, time.error()};
      value = *time;
    }
    path += fmt::format("{}={}&", option.substr(2), url_escaped(value));
  }
  return path;
}

/// All that matches, unless there is a limit. The last cell of a line is its cursor.
void print_journal_csv(Invocation& typed, const std::string& path) {
  std::string cursor;
  for (std::uint32_t left = typed.number("--limit", UINT32_MAX, 1, UINT32_MAX); left > 0;) {
    const std::uint32_t wanted = std::min(left, journal_page_size);
    const std::string page =
        typed.client().send({.path = fmt::format("{}format=csv&limit={}&cursor={}", path, wanted, cursor)}).body;
    const std::size_t first_row = page.find('\n') + 1;
    print(std::string_view{page}.substr(cursor.empty() ? 0 : first_row));
    if (std::ranges::count(page, '\n') <= wanted) return;
    const std::size_t last_cell = page.rfind(',') + 1;
    cursor = url_escaped(page.substr(last_cell, page.rfind('\r') - last_cell));
    left -= wanted;
  }
}

Json fetch_journal_rows(Invocation& typed, const std::string& path, std::uint32_t limit) {
  Json rows = Json::array();
  while (rows.size() < limit) {
    const std::size_t wanted = std::min<std::size_t>(limit - rows.size(), journal_page_size);
    const std::string cursor = rows.empty() ? "" : url_escaped(rows.back().at("cursor").get<std::string>());
    const Json page = typed.client().get(fmt::format("{}limit={}&cursor={}", path, wanted, cursor));
    rows.insert(rows.end(), page.begin(), page.end());
    if (page.size() < wanted) break;
  }
  return rows;
}

std::string journal_table(Json rows, const Columns& columns) {
  bool has_simulated = false;
  for (Json& row : rows) {
    for (const char* key : {"time", "start", "end", "last"}) {
      if (row.contains(key) && row[key].is_string()) row[key] = local_time_text(row[key].get<std::string>());
    }
    if (row.contains("end") && row["end"].is_null()) row["end"] = "still open";
    if (row.value("count", 0) == 1) row["last"] = nullptr;
    if (!row.value("data", "").empty()) row["values"] = "hex " + row.value("data", "");
    if (row.contains("device_address") && row["device_address"] != row["address"]) {
      row["address"] = fmt::format("{} -> {}", cell_text(row["address"]), cell_text(row["device_address"]));
    }
    has_simulated = has_simulated || row.value("simulated", false);
  }
  return (has_simulated ? "SIMULATED: what concerns MB+ here does not all come from a real plant\n" : "") +
         table_text(rows, columns);
}

std::function<void(Invocation&)> show_journal(std::string route, Columns columns) {
  return [route = std::move(route), columns = std::move(columns)](Invocation& typed) {
    const std::string path = journal_path(typed, route);
    if (typed.has("--csv") && typed.json) throw Error{Exit::bad_input, "give either --csv or --json"};
    if (typed.has("--csv")) return print_journal_csv(typed, path);
    const std::uint32_t limit = typed.number("--limit", shown_by_default, 1, 100'000);
    const Json rows = fetch_journal_rows(typed, path, limit);
    const bool may_be_more = rows.size() == limit && !typed.has("--limit");
    typed.show(rows, journal_table(rows, columns) + (may_be_more ? "These are the newest; --limit shows more.\n" : ""));
  };
}

std::vector<Argument> with_journal_options(std::vector<Argument> own) {
  own.insert(own.end(), {{"--since", R"(Only from then on, as 8h (ago) or "2026-03-01 22:00")"},
                         {"--until", "Only up to then"},
                         {"--limit", "The newest so many (default: 100, and all with --csv)"},
                         {"--csv", "Answer in CSV, for a spreadsheet", Argument::Kind::flag}});
  return own;
}

}  // namespace

std::vector<Command> journal_commands() {
  const Argument client{"--client", "Only this client, as 10.1.7.9"};
  const Argument destination{"--destination", "Only this destination, as 12.0.0.0.0 or 10.1.7.70"};
  return {{"events", "Show outages and other events from the journal",
           show_journal("events", {"start", "end", "kind", "destination", "requests", "clients", "cause"}),
           with_journal_options({{"--kind", "Only these kinds, as outage,link"},
                                 client,
                                 destination,
                                 {"--open", "Only what still goes on", Argument::Kind::flag}})},
          {"writes", "Search the journal for who wrote what",
           show_journal("writes", {"time", "client", "role", "destination", "function", "address", "reference", "count",
                                   "last", "outcome", "values", "cause"}),
           with_journal_options({{"--address", "Only writes that cover this register, as 400101 or 100"},
                                 client,
                                 destination,
                                 {"--outcome", "Only ok, exception, refused or unknown"}})},
          {"minutes", "Show rate, errors, latency and load by the minute",
           show_journal("minutes", {"time", "rate", "errors", "exceptions", "writes", "latency_ms", "latency_p99_ms",
                                    "load", "busiest"}),
           with_journal_options({{"--step", "So many minutes to a row (default: 1)"}})}};
}

}  // namespace mbp::ctl
