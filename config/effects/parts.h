#pragma once

#include <set>

#include "config/effects/effects.h"

/// The parts of `effects_of`.
namespace mbp::config {

struct BridgeChange {
  const routing::Settings& before;
  const routing::Settings& after;
  const Activity& activity;
};

void add_console_effects(const std::optional<WebSettings>& before, const std::optional<WebSettings>& after,
                         const std::optional<Visitor>& visitor, Effects& effects);
void add_client_effects(const BridgeChange& change, Effects& effects);
void add_line_effects(const BridgeChange& change, Effects& effects);
void add_session_effects(const BridgeChange& change, Effects& effects);
void add_route_effects(const BridgeChange& change, Effects& effects);

bool keeps_connection(const routing::Settings& after, const routing::ClientReport& client);
/// Whether a link runs on undisturbed.
bool keeps_link(const routing::Settings& after, const link::Settings& running);
bool keeps_port(const routing::Settings& after, const routing::PortSettings& running);

/// "a", "a and b", "a, b, c, d, e and 7 more".
std::string names_in_words(const std::set<std::string>& names);

}  // namespace mbp::config
