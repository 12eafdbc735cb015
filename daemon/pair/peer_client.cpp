#include "daemon/pair/peer_client.h"

#include <httplib.h>

#include <nlohmann/json.hpp>

#include "base/text.h"
#include "io/openssl.h"
#include "json/reader.h"

namespace mbp::daemon {
namespace {

auto peer_failure(bool is_there, std::string message) {
  return unexpected(PeerClient::Failure{is_there, std::move(message)});
}

/// The library's own reader has no limit on depth, and its copies and comparisons recurse.
json::Json parse_peer_reply(const std::string& body) {
  if (json::Document{body, "reply", PeerClient::max_reply_size}.has_errors()) return {};
  return json::Json::parse(body, nullptr, false);
}

std::string explain_status(int status, const json::Json& reply) {
  if (status == 401) return "it does not take the token; make one there, and put it into redundancy.peer.token_file";
  if (status == 404) return "it knows no roles; it is an older version, or no bridge";
  const bool explains = reply.is_object() && reply.contains("error") && reply["error"].is_string();
  if (!explains) return fmt::format("it answers with HTTP status {}, and not as a bridge does", status);
  return "it says: " + printable(reply["error"].get<std::string>().substr(0, 200));
}

}  // namespace

PeerClient::PeerClient(config::PeerSettings settings) : settings_{std::move(settings)} {
  const HostAndPort& server = settings_.url.server;
  if (settings_.url.is_secure) {
    set_up_tls();
  } else {
    http_ = std::make_unique<httplib::ClientImpl>(server.host, server.port);
  }
  http_->set_connection_timeout(longest_silence);
  http_->set_read_timeout(longest_silence);
  http_->set_write_timeout(longest_silence);
  http_->set_keep_alive(true);
  http_->set_tcp_nodelay(true);
  if (settings_.token) http_->set_bearer_token_auth(settings_.token->secret);
}

PeerClient::~PeerClient() = default;

// OpenSSL checks the certificate in place of the library, whose own check differs between its versions.
void PeerClient::set_up_tls() {
  const std::string& host = settings_.url.server.host;
  auto secure = std::make_unique<httplib::SSLClient>(host, settings_.url.server.port);
  secure->enable_server_certificate_verification(false);
  SSL_CTX* context = secure->ssl_context();
  http_ = std::move(secure);
  if (context == nullptr) throw std::runtime_error{io::openssl::take_error()};

  X509_VERIFY_PARAM* rules = SSL_CTX_get0_param(context);
  X509_VERIFY_PARAM_set_flags(rules, X509_V_FLAG_PARTIAL_CHAIN);
  const int named = IpAddress::parse(host) ? X509_VERIFY_PARAM_set1_ip_asc(rules, host.c_str())
                                           : X509_VERIFY_PARAM_set1_host(rules, host.c_str(), host.size());
  if (named != 1) throw std::runtime_error{io::openssl::take_error()};
  if (!settings_.ca) {
    SSL_CTX_set_default_verify_paths(context);
  } else if (const auto authorities = io::openssl::read_certificates(settings_.ca->text)) {
    for (const auto& one : *authorities) X509_STORE_add_cert(SSL_CTX_get_cert_store(context), one.get());
  }
  const auto is_trusted = [](X509_STORE_CTX* store, void* fault) {
    if (X509_verify_cert(store) == 1) return 1;
    *static_cast<std::string*>(fault) = X509_verify_cert_error_string(X509_STORE_CTX_get_error(store));
    return 0;
  };
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER, nullptr);
  SSL_CTX_set_cert_verify_callback(context, is_trusted, &certificate_fault_);
}

Expected<json::Json, PeerClient::Failure> PeerClient::get(const std::string& route) {
  auto reply = get_once(route);
  // The peer may have closed the kept connection just as the request left.
  if (!reply && !reply.error().is_there && has_answered_) reply = get_once(route);
  has_answered_ = reply.has_value();
  return reply;
}

Expected<json::Json, PeerClient::Failure> PeerClient::get_once(const std::string& route) {
  const TimePoint deadline = std::chrono::steady_clock::now() + longest_reply;
  std::string body;
  certificate_fault_.clear();
  const httplib::Result result = http_->Get("/api/v1/" + route, [&](const char* data, std::size_t size) {
    body.append(data, size);
    return body.size() <= max_reply_size && std::chrono::steady_clock::now() < deadline;
  });
  if (!certificate_fault_.empty()) {
    return peer_failure(true, fmt::format("its certificate is not trusted ({}); redundancy.peer.ca must name a copy of "
                                          "its console.crt, and the url an address or name that is in it",
                                          certificate_fault_));
  }
  if (!result) {
    if (result.error() == httplib::Error::Canceled) return peer_failure(true, "its reply is too large or too slow");
    if (result.error() == httplib::Error::SSLConnection) return peer_failure(true, "the TLS handshake failed");
    return peer_failure(false, fmt::format("{} does not answer", settings_.url.to_string()));
  }
  json::Json reply = parse_peer_reply(body);
  if (result->status == 200 && reply.is_object()) return reply;
  return peer_failure(true, explain_status(result->status, reply));
}

}  // namespace mbp::daemon
