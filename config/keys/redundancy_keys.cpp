#include <algorithm>

#include "base/text.h"
#include "config/keys/keys.h"
#include "config/keys/values.h"
#include "json/encoding.h"

namespace mbp::config {
namespace {

bool describe_token(Form& form, PeerSettings::Token& token) {
  constexpr std::size_t longest_token = 256;
  std::string content;
  if (!describe_file(form, token.file, content)) return false;
  token.secret = trim(json::to_utf8(content).value_or(""));
  // It goes into a header, and the message must not show it.
  const auto is_plain = [](char letter) { return letter > ' ' && letter <= '~'; };
  if (token.secret.empty() || token.secret.size() > longest_token || !std::ranges::all_of(token.secret, is_plain)) {
    form.error(fmt::format("{} must hold one token and nothing else; on the peer, mbpctl tokens create prints one",
                           printable(token.file.resolved)));
  }
  return true;
}

bool describe_peer_authority(Form& form, io::PemFile& ca) {
  if (!describe_file(form, ca.path, ca.text)) return false;
  if (!io::certificate_expiry(ca.text)) {
    form.error(fmt::format("{} holds no certificate in PEM form", printable(ca.path.resolved)));
  }
  return true;
}

void describe_peer(Form& form, PeerSettings& peer) {
  form.key({"url", "Console", "The peer's console, at the peer's own address and not the shared one.",
            Key::Use::required, "https://10.1.7.4:8443"})
      .parsed(peer.url);
  form.key({"token_file", "Token file",
            "A file with a guest's token of the peer. Absent: the peer's guest must be open.", Key::Use::optional,
            "peer.token"});
  form.optional(peer.token, [&](PeerSettings::Token& token) { return describe_token(form, token); });
  form.key({"ca", "Authority",
            "A PEM file with the peer's console.crt, or its authority. Absent: the host's authorities.",
            Key::Use::optional, "peer.crt"});
  form.optional(peer.ca, [&](io::PemFile& ca) { return describe_peer_authority(form, ca); });
}

}  // namespace

void describe_redundancy(Form& form, std::optional<RedundancySettings>& redundancy) {
  form.key({"redundancy", "Redundancy", "Makes this bridge one of a pair. Absent: it is always active."});
  form.optional(redundancy, [&](RedundancySettings& pair) {
    return form.object([&](Form& keys) {
      keys.key({"start_as", "Start as", "The role after a start, until keepalived or an admin changes it."})
          .word(pair.start_as, {"active", "standby"});
      keys.key({"peer", "Peer", "The other bridge. A standby follows its routes, lookup table and devices."});
      keys.optional(pair.peer, [&](PeerSettings& peer) {
        return keys.object([&](Form& peer_keys) { describe_peer(peer_keys, peer); });
      });
    });
  });
}

}  // namespace mbp::config
