#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/config.h"
#include "routing/bridge.h"
#include "routing/usage/usage.h"

/// What a change of configuration does to those who use the bridge. Working it out opens and sends nothing.
namespace mbp::config {

struct Effect {
  enum class Kind {
    console_off,
    console_moves,
    console_narrows,  ///< it stays where it is, for fewer people
    clients_shut_out,
    cannot_open,
    session_ends,
    connections_end,
    closes,  ///< a serial port, a link or an unused listener, for good or to be opened anew
    rerouted,
    refused,
    more,  ///< counts those that are past the limit
  };

  Kind kind = Kind::more;
  std::string at;  ///< a JSON pointer into the new configuration
  std::string message;
  std::string url;  ///< with `console_moves`: where the visitor finds it, if they can reach it at all

  /// Somebody who gets in now will not, or not in the same way.
  bool shuts_out() const { return kind <= Kind::clients_shut_out; }
  bool is_warning() const { return shuts_out() || kind == Kind::cannot_open; }
};

/// In the order of their kinds, which is the gravest first.
using Effects = std::vector<Effect>;

constexpr std::size_t max_effects_of_a_kind = 50;

/// "console_off" and so on.
std::string_view name_of(Effect::Kind kind);

/// What the bridge is busy with.
struct Activity {
  /// A unit is in use, and a host a client, for this long after a request.
  static constexpr Duration memory = routing::Usage::stale_after;

  struct ClosedLine {
    io::TtySettings tty;
    std::string problem;
  };

  std::vector<routing::ClientReport> clients;
  std::vector<routing::SessionReport> sessions;
  std::vector<link::MemberReport> links;
  std::vector<routing::UsageRow> requests;  ///< those within `memory`
  std::vector<ClosedLine> closed_lines;

  // Both are for the data path's thread, with the settings that are in force there.
  static Activity of(routing::Bridge& bridge, const routing::Settings& settings);
  static std::vector<ClosedLine> closed_lines_of(routing::Bridge& bridge, const routing::Settings& settings);
};

/// How whoever makes the change reaches the console.
struct Visitor {
  std::string host;  ///< the name or address in their URL, without its port
  Endpoint server;
  IpAddress address;
};

/// It looks at the devices' files, so keep it off the data path's thread.
Effects effects_of(const Config& before, const Config& after, const Activity& activity,
                   const std::optional<Visitor>& visitor);

}  // namespace mbp::config
