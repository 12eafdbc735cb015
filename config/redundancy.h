#pragma once

#include <optional>
#include <string>

#include "base/host_name.h"
#include "io/tls.h"
#include "routing/pair_role.h"

namespace mbp::config {

/// Where a bridge's console and REST API are.
struct ConsoleUrl {
  bool is_secure = true;
  HostAndPort server;

  static Expected<ConsoleUrl> parse(std::string_view text);
  /// "https://10.1.7.4:8443"
  std::string to_string() const { return (is_secure ? "https://" : "http://") + server.to_string(); }
  bool operator==(const ConsoleUrl& other) const { return to_string() == other.to_string(); }
};

struct PeerSettings {
  struct Token {
    FilePath file;
    std::string secret;

    bool operator==(const Token&) const = default;
  };

  ConsoleUrl url;
  std::optional<Token> token;
  std::optional<io::PemFile> ca;  ///< absent: the host's authorities

  bool operator==(const PeerSettings&) const = default;
};

struct RedundancySettings {
  routing::PairRole start_as = routing::PairRole::standby;
  std::optional<PeerSettings> peer;
};

}  // namespace mbp::config
