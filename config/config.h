#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "config/journal_settings.h"
#include "config/redundancy.h"
#include "routing/settings.h"

namespace mbp::config {

struct WebSettings {
  enum class Guest { off, open, password };
  enum class Tls { off, self_signed, files };

  Endpoint listen{{{127, 0, 0, 1}}, 8080};
  Guest guest = Guest::off;
  Tls tls = Tls::off;
  io::PemFile certificate, key;    ///< with `Tls::files`
  std::vector<std::string> hosts;  ///< further names under which browsers may reach the console

  bool operator==(const WebSettings&) const = default;
};

/// A whole configuration, checked, with the files that it names read in.
struct Config {
  std::string name = "Bridge";
  Milliseconds diagnostic_interval{500};
  std::optional<WebSettings> web;
  routing::Settings bridge;
  std::optional<RedundancySettings> redundancy;
  JournalSettings journal;
};

}  // namespace mbp::config
