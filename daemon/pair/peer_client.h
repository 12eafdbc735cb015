#pragma once

#include <memory>

#include "config/redundancy.h"
#include "json/json_text.h"

namespace httplib {
class ClientImpl;
}

namespace mbp::daemon {

/// Reads from the peer's REST API, over one connection that it keeps. It belongs to one thread, and blocks.
class PeerClient {
 public:
  static constexpr std::size_t max_reply_size = 2 * max_file_size;
  static constexpr Seconds longest_silence{2};
  static constexpr Seconds longest_reply{10};

  struct Failure {
    bool is_there = false;  ///< something answered
    std::string message;
  };

  explicit PeerClient(config::PeerSettings settings);
  ~PeerClient();

  /// `route` is under /api/v1/. The result is an object.
  Expected<json::Json, Failure> get(const std::string& route);
  const config::PeerSettings& settings() const { return settings_; }

 private:
  void set_up_tls();
  Expected<json::Json, Failure> get_once(const std::string& route);

  const config::PeerSettings settings_;
  std::unique_ptr<httplib::ClientImpl> http_;
  std::string certificate_fault_;  ///< of the latest handshake
  bool has_answered_ = false;
};

}  // namespace mbp::daemon
