#pragma once

#include "base/address.h"
#include "base/host_name.h"
#include "config/keys/form.h"
#include "io/tls.h"

/// Kinds of value that several keys share.
namespace mbp::config {

constexpr Form::Range tcp_ports{1, 65535};
constexpr Form::Range byte_values{0, 255};
constexpr std::size_t max_name_size = 128;

/// Any text of up to `max_name_size` bytes.
bool describe_name(Form& form, std::string& name);
bool describe_path(Form& form, FilePath& path);
/// Reads the file too. Every file that a key names is read this way, which is also how a backup finds it.
bool describe_file(Form& form, FilePath& path, std::string& content);

void describe_key_pair(Form& form, io::PemFile& certificate, io::PemFile& key);
/// The key "tls" of a listener or a device.
void describe_tls(Form& form, std::optional<io::TlsSettings>& tls, io::TlsContext::Side side);
/// An error at the current place unless OpenSSL takes these files.
std::shared_ptr<const io::TlsContext> check_tls(Form& form, const io::TlsSettings& tls, io::TlsContext::Side side);

}  // namespace mbp::config
