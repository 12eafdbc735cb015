#include "config/effects/effects.h"

#include <algorithm>
#include <array>
#include <map>

#include "config/effects/parts.h"
#include "routing/usage/record_hits.h"

namespace mbp::config {
namespace {

Effects within_limit(Effects all) {
  std::ranges::stable_sort(all, {}, &Effect::kind);
  std::map<Effect::Kind, std::size_t> counts;
  Effects kept;
  for (Effect& effect : all) {
    if (++counts[effect.kind] <= max_effects_of_a_kind) kept.push_back(std::move(effect));
  }
  if (const std::size_t rest = all.size() - kept.size(); rest > 0) {
    kept.push_back({Effect::Kind::more, "", fmt::format("and {} more of the same kinds", rest)});
  }
  return kept;
}

}  // namespace

std::string_view name_of(Effect::Kind kind) {
  constexpr std::array names{"console_off",  "console_moves",   "console_narrows", "clients_shut_out", "cannot_open",
                             "session_ends", "connections_end", "closes",          "rerouted",         "refused",
                             "more"};
  static_assert(names.size() == static_cast<std::size_t>(Effect::Kind::more) + 1);
  return names[static_cast<std::size_t>(kind)];
}

Activity Activity::of(routing::Bridge& bridge, const routing::Settings& settings) {
  routing::UsageReport usage = bridge.usage().traffic;
  std::erase_if(usage.rows, [&](const routing::UsageRow& row) { return usage.until - row.last > memory; });
  return {bridge.clients(), bridge.sessions(), bridge.links(), std::move(usage.rows),
          closed_lines_of(bridge, settings)};
}

std::string names_in_words(const std::set<std::string>& names) {
  constexpr std::size_t most_named = 5;
  std::string text;
  std::size_t named = 0;
  for (const std::string& name : names) {
    if (named == most_named) return fmt::format("{} and {} more", text, names.size() - named);
    if (named > 0) text += named + 1 == names.size() ? " and " : ", ";
    text += name;
    ++named;
  }
  return text;
}

Effects effects_of(const Config& before, const Config& after, const Activity& activity,
                   const std::optional<Visitor>& visitor) {
  const BridgeChange change{before.bridge, after.bridge, activity};
  Effects effects;
  add_console_effects(before.web, after.web, visitor, effects);
  add_client_effects(change, effects);
  add_line_effects(change, effects);
  add_session_effects(change, effects);
  add_route_effects(change, effects);
  return within_limit(std::move(effects));
}

}  // namespace mbp::config
