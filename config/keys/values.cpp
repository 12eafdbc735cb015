#include "config/keys/values.h"

#include <algorithm>

#include "base/text.h"

namespace mbp::config {
namespace {

/// An exception to the standard, so the normal form has it only where it is made.
void describe_allow_sha1(Form& form, bool& allowed) {
  std::optional<bool> given = allowed ? std::optional{true} : std::nullopt;
  form.key({"allow_sha1", "Allow SHA-1",
            "Also take the cipher suites with SHA-1, which Modbus/TCP Security forbids. Absent: no."});
  form.optional(given, [&](bool& value) {
    const bool read = form.flag(value);
    if (read) allowed = value;
    return read;
  });
}

}  // namespace

bool describe_name(Form& form, std::string& name) {
  return form.parsed(name, name, [](std::string_view text) -> Expected<std::string> {
    if (text.size() > max_name_size) return fail("this is longer than the limit of {} bytes", max_name_size);
    return std::string{text};
  });
}

bool describe_path(Form& form, FilePath& path) {
  return form.parsed(path, path.written, [&](std::string_view text) -> Expected<FilePath> {
    if (trim(text).empty()) return fail("this is empty; name a file");
    return FilePath::resolve(std::string{trim(text)}, form.holding_file());
  });
}

bool describe_file(Form& form, FilePath& path, std::string& content) {
  if (!describe_path(form, path)) return false;
  auto bytes = form.content_of(path);
  if (bytes) {
    content = std::move(*bytes);
  } else {
    form.error(bytes.error());
  }
  return bytes.has_value();
}

void describe_key_pair(Form& form, io::PemFile& certificate, io::PemFile& key) {
  form.key({"certificate", "Certificate", "A PEM file with the bridge's certificate, then any intermediate ones.",
            Key::Use::required, "bridge.crt"});
  describe_file(form, certificate.path, certificate.text);
  form.key({"key", "Private key", "A PEM file with that certificate's key, without a passphrase.", Key::Use::required,
            "bridge.key"});
  describe_file(form, key.path, key.text);
}

void describe_tls(Form& form, std::optional<io::TlsSettings>& tls, io::TlsContext::Side side) {
  form.key({"tls", "TLS", "Modbus/TCP Security, with certificates on both sides. Absent: plain TCP."});
  form.optional(tls, [&](io::TlsSettings& files) {
    const bool read = form.object([&](Form& keys) {
      describe_key_pair(keys, files.certificate, files.key);
      keys.key({"ca", "Authority", "A PEM file with the authorities that may sign the other side's certificate.",
                Key::Use::required, "plant-ca.crt"});
      describe_file(keys, files.ca.path, files.ca.text);
      describe_allow_sha1(keys, files.allow_sha1);
    });
    if (read) files.context = check_tls(form, files, side);
    return read;
  });
}

std::shared_ptr<const io::TlsContext> check_tls(Form& form, const io::TlsSettings& tls, io::TlsContext::Side side) {
  const auto context = io::TlsContext::create(tls, side);
  if (!context) form.error(context.error());
  return context.value_or(nullptr);
}

}  // namespace mbp::config
