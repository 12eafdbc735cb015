#include "config/checks/path_survey.h"

#include "base/text.h"
#include "config/checks/search.h"

namespace mbp::config {
namespace {

/// Steps `box` to the next values of the variables that `varies` names, within `whole`.
bool next_values(routing::Box& box, const routing::Box& whole, const std::vector<std::size_t>& varies) {
  for (const std::size_t i : varies) {
    const bool wraps = box[i].first == whole[i].last;
    box[i].last = box[i].first = wraps ? whole[i].first : box[i].first + 1;
    if (!wraps) return true;
  }
  return false;
}

/// The paths of one record: those of its main destination, or those of its backup.
void survey_record(const routing::Settings& settings, RecordSearch& search, std::size_t index,
                   const routing::Backup* backup, std::size_t& requests_left, PathSurvey& survey) {
  constexpr std::size_t most_per_record = 4096;
  const routing::EthernetRecord& record = settings.ethernet_table.records()[index];
  const routing::DestinationPattern& to = backup != nullptr ? backup->to : record.to;
  if (routing::mbplus_path(to) == nullptr) return;
  const routing::Box whole = record.box();
  routing::Box box = whole;
  std::vector<std::size_t> varies;
  for (std::size_t variable = 0; variable < routing::variable_count; ++variable) {
    if (!routing::depends_on(to, variable)) continue;
    varies.push_back(variable);
    box[variable].last = box[variable].first;
  }
  const std::string name = record.policy.name.empty() ? "" : " " + quote(record.policy.name);
  PathUse& use = survey.uses.emplace_back(
      PathUse{ethernet_record_at(index, backup != nullptr ? "backup/to" : "to"),
              fmt::format("{}record {}{}", backup != nullptr ? "the backup of " : "", index + 1, name)});
  const auto find_way = backup != nullptr ? routing::bind_any_backup : routing::bind_any;
  bool more = true;
  for (std::size_t tried = 0; more && tried < most_per_record && requests_left > 0; ++tried, --requests_left) {
    if (const auto request = search.search(index, box).request) {
      const routing::Origin client = client_at(settings, source_of(*request), request->back());
      const routing::Binding binding = find_way(client, routing::ByUnit{(*request)[0]}, settings, nullptr);
      if (!binding.refusal && binding.ethernet_record == index) use.paths.insert(std::get<bus::Path>(binding.target));
    }
    more = next_values(box, whole, varies);
  }
  survey.complete = survey.complete && !more && requests_left > 0;
}

void survey_records(const routing::Settings& settings, PathSurvey& survey) {
  std::size_t requests_left = 200'000;
  const routing::EthernetTable& table = settings.ethernet_table;
  RecordSearch search{table};
  for (std::size_t i = 0; i < table.records().size() && requests_left > 0; ++i) {
    survey_record(settings, search, i, nullptr, requests_left, survey);
    if (const auto& backup = table.records()[i].backup)
      survey_record(settings, search, i, &*backup, requests_left, survey);
  }
}

}  // namespace

PathSurvey survey_paths(const routing::Settings& settings) {
  PathSurvey survey;
  survey_records(settings, survey);
  for (std::size_t i = 0; i < settings.serial.size(); ++i) {
    for (const auto& [address, route] : settings.serial[i].map) {
      if (!settings.serial[i].has_master() || route.via != routing::Route::Via::mbplus) continue;
      if (routing::mbplus_refusal(route.path, settings.own_node())) continue;
      survey.uses.push_back({fmt::format("/serial/{}/map/{}", i, address),
                             fmt::format("address {} of serial port {}", address, settings.serial[i].port),
                             {route.path}});
    }
  }
  return survey;
}

LinkReach::LinkReach(const link::Settings& link) : node_{link.node} {
  const auto* tcp = std::get_if<link::TcpSettings>(&link.link);
  if (const auto* serial = std::get_if<link::SerialSettings>(&link.link)) {
    auto& paths = paths_.emplace();
    for (unsigned address = 1; address <= 255; ++address) {
      if (const auto path = bus::path_for_address(serial->gateway, serial->map, address)) paths.insert(*path);
    }
  } else if (tcp != nullptr && tcp->gateway == bus::EthernetGateway::mapped) {
    auto& paths = paths_.emplace();
    for (const auto& [unit, path] : tcp->map) paths.insert(path);
  }
}

std::string link_at(const routing::Settings& settings, std::size_t index) {
  return settings.mbplus.listed.empty() ? "/mbplus/link" : fmt::format("/mbplus/links/{}", index);
}

}  // namespace mbp::config
