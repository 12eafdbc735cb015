#include "tools/mbpctl/client.h"

#include <httplib.h>

#include <algorithm>
#include <filesystem>
#include <nlohmann/json.hpp>

#include "base/bytes.h"
#include "base/files.h"
#include "base/host_name.h"
#include "base/text.h"
#include "tools/mbpctl/error.h"

namespace mbp::ctl {
namespace {

/// The longest timeout of a transaction, and a little more.
constexpr time_t reply_timeout_s = 310;

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// The library's own reader of URLs takes no IPv6 address with letters in it.
HostAndPort server_of(const std::string& url) {
  const bool secure = url.starts_with("https://");
  const std::size_t start = secure ? 8 : url.starts_with("http://") ? 7 : 0;
  const std::string_view authority = std::string_view{url}.substr(start);
  const bool lacks_brackets = std::ranges::count(authority, ':') > 1 && !authority.starts_with('[');
  const auto server = HostAndPort::parse(authority, secure ? 443 : 80);
  if (start == 0 || lacks_brackets || !server) {
    throw Error{Exit::bad_input, "--url: {} is not like https://10.1.7.2:8443 or https://[fd00::2]:8443", quote(url)};
  }
  return *server;
}

/// `check` takes the place of the library's own, and fails the handshake before anything is sent.
void check_certificates_with(httplib::SSLClient& http, int (*check)(X509_STORE_CTX*, void*), Client* client) {
  http.enable_server_certificate_verification(false);
  SSL_CTX_set_verify(http.ssl_context(), SSL_VERIFY_PEER, nullptr);
  SSL_CTX_set_cert_verify_callback(http.ssl_context(), check, client);
}

std::string explain_refusal(const Reply& reply) {
  const Json body = Json::parse(reply.body, nullptr, false);
  if (!body.is_object() || !body.contains("error")) {
    return fmt::format("HTTP status {}, not from a bridge: {}", reply.status, quote(reply.body));
  }
  if (!body.contains("errors")) return body["error"].get<std::string>();
  std::string text = "the configuration was refused:";
  for (const Json& error : body["errors"]) {
    text += "\n  ";
    if (error.contains("line")) text += fmt::format("{}:{}: ", error.value("line", 0), error.value("column", 0));
    const std::string place = error.value("at", "");
    text += fmt::format("{}{}{}", place, place.empty() ? "" : ": ", error.value("message", ""));
  }
  return text;
}

}  // namespace

std::string url_escaped(std::string_view text) {
  std::string escaped;
  for (const unsigned char letter : text) {
    const bool plain = std::isalnum(letter) != 0 || letter == '-' || letter == '_' || letter == '.';
    escaped += plain ? std::string(1, static_cast<char>(letter)) : fmt::format("%{:02X}", letter);
  }
  return escaped;
}

std::string read_input(const std::string& file) {
  if (file != "-") return or_bad_input(read_file(file));
  std::string text(max_file_size + 1, '\0');
  text.resize(std::fread(text.data(), 1, text.size(), stdin));
  if (text.size() > max_file_size) throw Error{Exit::bad_input, "the input is larger than the limit of 4 MiB"};
  return text;
}

std::string read_secret(const std::string& file, const std::string& prompt) {
  if (file == "-" && ::isatty(STDIN_FILENO) != 0) {
    const char* typed = ::getpass(prompt.c_str());
    return typed != nullptr ? typed : "";
  }
  const std::string text = read_input(file);
  return text.substr(0, text.find_first_of("\r\n"));
}

Client::Client(ClientOptions options) : options_{std::move(options)} {
  if (options_.url.ends_with('/')) options_.url.pop_back();
  const HostAndPort server = server_of(options_.url);
  http_ = options_.url.starts_with("https://") ? std::make_unique<httplib::SSLClient>(server.host, server.port)
                                               : std::make_unique<httplib::ClientImpl>(server.host, server.port);
  http_->set_connection_timeout(10);
  http_->set_read_timeout(reply_timeout_s);
  http_->set_write_timeout(60);
  http_->set_tcp_nodelay(true);
  http_->set_url_encode(false);
  trust_certificate(server.host);
}

Client::~Client() {
  if (!own_login_) return;
  try {
    exchange({"POST", "logout"});
  } catch (const Error&) {
    // The login ends by itself when it has been idle.
  }
}

void Client::trust_certificate(const std::string& host) {
  auto* secure = dynamic_cast<httplib::SSLClient*>(http_.get());
  if (secure == nullptr) {
    if (options_.ca_file.empty() && options_.fingerprint.empty()) return;
    throw Error{Exit::bad_input, "a certificate is only checked with an https:// URL"};
  }
  if (!options_.ca_file.empty()) {
    or_bad_input(read_file(options_.ca_file));
    http_->set_ca_cert_path(options_.ca_file);
  }
  if (options_.ca_file.empty() && !options_.fingerprint.empty()) {
    pin_certificate(*secure);
  } else if (host.find(':') != std::string::npos) {
    verify_ipv6_address(*secure, host.substr(0, host.find('%')));
  }
}

// The library's own check reads past an IPv4 address in the certificate when the host is an IPv6 one.
void Client::verify_ipv6_address(httplib::SSLClient& http, const std::string& address) {
  SSL_CTX* context = http.ssl_context();
  if (X509_VERIFY_PARAM_set1_ip_asc(SSL_CTX_get0_param(context), address.c_str()) != 1) {
    throw Error{Exit::bad_input, "--url: {} is not an IPv6 address", quote(address)};
  }
  const int loaded = options_.ca_file.empty() ? SSL_CTX_set_default_verify_paths(context)
                                              : SSL_CTX_load_verify_file(context, options_.ca_file.c_str());
  if (loaded != 1) throw Error{Exit::bad_input, "--ca-file: {} holds no certificate", quote(options_.ca_file)};
  const auto is_trusted = [](X509_STORE_CTX* store, void* self) {
    const bool trusted = X509_verify_cert(store) == 1;
    static_cast<Client*>(self)->certificate_refused_ = !trusted;
    return trusted ? 1 : 0;
  };
  check_certificates_with(http, is_trusted, this);
}

void Client::pin_certificate(httplib::SSLClient& http) {
  std::erase(options_.fingerprint, ':');
  options_.fingerprint = to_hex(or_bad_input(parse_hex(options_.fingerprint)), ":");
  const auto is_pinned = [](X509_STORE_CTX* store, void* self) {
    auto& client = *static_cast<Client*>(self);
    std::array<std::uint8_t, SHA256_DIGEST_LENGTH> digest{};
    X509_digest(X509_STORE_CTX_get0_cert(store), EVP_sha256(), digest.data(), nullptr);
    client.offered_fingerprint_ = to_hex(digest, ":");
    return client.offered_fingerprint_ == client.options_.fingerprint ? 1 : 0;
  };
  check_certificates_with(http, is_pinned, this);
}

Reply Client::exchange(const Message& message) {
  if (!token_) token_ = find_token();
  httplib::Request request;
  request.method = message.method;
  request.path = message.path.starts_with('/') ? message.path : "/api/v1/" + message.path;
  request.body = message.body;
  if (!message.body.empty()) request.set_header("Content-Type", message.content_type);
  if (!message.if_match.empty()) request.set_header("If-Match", message.if_match);
  if (message.keep_access) request.set_header("Keep-Access", "true");
  if (!token_->empty()) request.set_header("Authorization", "Bearer " + *token_);

  httplib::Result result = http_->send(request);
  if (result) return {result->status, std::move(result->body), result->get_header_value("ETag")};
  if (!offered_fingerprint_.empty() && offered_fingerprint_ != options_.fingerprint) {
    throw Error{Exit::failed, "{} has another certificate, with the fingerprint {}", options_.url,
                offered_fingerprint_};
  }
  // By its words, since the library's versions divide this error differently.
  const std::string cause = httplib::to_string(result.error());
  if (certificate_refused_ || to_lower(cause).find("verification") != std::string::npos) {
    throw Error{Exit::failed,
                "the certificate of {} is not trusted, or is for another name; give --ca-file with a copy of "
                "console.crt from the bridge's state folder, or --fingerprint from its log",
                options_.url};
  }
  if (result.error() == httplib::Error::Read) {
    throw Unavailable{"{} did not answer; the request may have been carried out", options_.url};
  }
  throw Unavailable{"cannot reach {} (error: {}); is the bridge running, and is --url right?", options_.url, cause};
}

Reply Client::send(const Message& message) {
  Reply reply = exchange(message);
  if (reply.status == 401 && own_login_ && message.path != "login") {
    token_ = log_in();
    reply = exchange(message);  // nothing was carried out, so nothing is doubled
  }
  if (reply.status == 200) return reply;
  if (reply.status == 503) throw Unavailable{"{}", explain_refusal(reply)};
  const bool needs_login = reply.status == 401 && message.path != "login";
  throw Error{reply.status == 400 || reply.status == 413 || reply.status == 422 ? Exit::bad_input : Exit::failed,
              "{}{}", explain_refusal(reply),
              needs_login ? "\nRun mbpctl login, or give --token-file or --password-file." : ""};
}

Json Client::get(const std::string& path) {
  return Json::parse(send({"GET", path}).body);
}

Json Client::call(const std::string& method, const std::string& path, const Json& body) {
  return Json::parse(send({method, path, body.is_null() ? "" : json_text(body)}).body);
}

std::string Client::find_token() {
  if (!options_.token_file.empty()) return read_secret(options_.token_file, "Token: ");
  const bool asked_for_password = !options_.password_file.empty() || !options_.user.empty();
  if (!asked_for_password && !environment("MBPCTL_TOKEN").empty()) return environment("MBPCTL_TOKEN");
  if (asked_for_password || !environment("MBPCTL_PASSWORD").empty()) {
    std::string token = log_in();
    own_login_ = true;
    return token;
  }
  return read_file(saved_login_path()).value_or("");
}

std::string Client::log_in() {
  const std::string user = options_.user.empty() ? "admin" : options_.user;
  if (!password_) {
    const std::string& file = options_.password_file;
    const std::string given = file.empty() ? environment("MBPCTL_PASSWORD") : "";
    password_ = given.empty() ? read_secret(file.empty() ? "-" : file, "Password of " + user + ": ") : given;
  }
  token_ = "";
  return call("POST", "login", {{"user", user}, {"password", *password_}}).at("token").get<std::string>();
}

/// One file for each bridge, so that a token goes to no other.
std::string Client::saved_login_path() const {
  const std::string state = environment("XDG_STATE_HOME");
  return fmt::format("{}/mbpctl/{}", state.empty() ? environment("HOME") + "/.local/state" : state,
                     url_escaped(options_.url));
}

void Client::log_in_for_later() {
  token_ = log_in();
  std::error_code ignored;  // the write names the cause
  std::filesystem::create_directories(std::filesystem::path{saved_login_path()}.parent_path(), ignored);
  const auto saved = write_file_atomically(saved_login_path(), *token_, 0600);
  if (!saved) throw Error{Exit::failed, "{}", saved.error()};
}

void Client::log_out() {
  token_ = read_file(saved_login_path()).value_or("");
  ::unlink(saved_login_path().c_str());
  if (!token_->empty()) exchange({"POST", "logout"});
}

}  // namespace mbp::ctl
