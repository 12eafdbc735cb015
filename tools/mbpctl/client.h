#pragma once

#include <openssl/types.h>

#include <memory>
#include <optional>
#include <string>

#include "json/json_text.h"

namespace httplib {
class ClientImpl;
class SSLClient;
}  // namespace httplib

namespace mbp::ctl {

using json::Json;
using json::json_text;

struct ClientOptions {
  std::string url = "http://127.0.0.1:8080";
  std::string token_file;
  std::string user;  ///< empty: admin, if there is a password
  std::string password_file;
  std::string ca_file;
  std::string fingerprint;
};

struct Message {
  std::string method = "GET";
  std::string path;  ///< under /api/v1/, unless it starts with a slash
  std::string body;
  std::string if_match;
  std::string content_type = "application/json";
  bool keep_access = false;  ///< a save that would shut somebody out is to fail
};

struct Reply {
  int status = 0;
  std::string body;
  std::string etag;
};

/// One bridge's REST API. It logs in when needed, and out when it goes. Failures are thrown as `Error`.
class Client {
 public:
  explicit Client(ClientOptions options);
  ~Client();

  /// Whatever the status.
  Reply exchange(const Message& message);
  /// Any status but 200 is an error.
  Reply send(const Message& message);
  Json get(const std::string& path);
  Json call(const std::string& method, const std::string& path, const Json& body);

  /// Keeps a login in a file of the user's, for later commands.
  void log_in_for_later();
  void log_out();

 private:
  void trust_certificate(const std::string& host);
  void verify_ipv6_address(httplib::SSLClient& http, const std::string& address);
  void pin_certificate(httplib::SSLClient& http);
  std::string find_token();
  std::string log_in();
  std::string saved_login_path() const;

  ClientOptions options_;
  std::unique_ptr<httplib::ClientImpl> http_;
  std::optional<std::string> token_;
  std::optional<std::string> password_;  ///< kept, to log in again after the bridge has restarted
  bool own_login_ = false;
  std::string offered_fingerprint_;
  bool certificate_refused_ = false;
};

/// `text` as one step of a path, or a value in a query.
std::string url_escaped(std::string_view text);

/// A whole file, or standard input for "-".
std::string read_input(const std::string& file);

/// The first line of `file`, or of standard input; on a terminal, an answer to `prompt` that is not shown.
std::string read_secret(const std::string& file, const std::string& prompt);

}  // namespace mbp::ctl
