#pragma once

#include <sodium/crypto_hash_sha256.h>

#include <map>
#include <string>
#include <string_view>

/// What is in a backup: a .tar.gz with these members, all under `top_folder`.
namespace mbp::daemon::backup {

constexpr int format_version = 1;

constexpr std::string_view top_folder = "mbpbridge-backup/";
constexpr const char* config_member = "config.json";
constexpr std::string_view named_files_folder = "files/";
constexpr std::string_view state_members_folder = "state/";
/// It comes last, since it has the checksums of the others.
constexpr const char* manifest_member = "manifest.json";

constexpr std::size_t max_members = 25'000;
/// For all members together but those of the state folder, which are never held in memory.
constexpr std::size_t max_held_bytes = 64 << 20;

struct Manifest {
  std::string program;  ///< its version
  std::string host;
  std::string created;
  std::map<std::string, std::string> checksums;    ///< of each member but the manifest
  std::map<std::string, std::string> named_files;  ///< the member for each path, as the configuration writes it

  std::string text() const;
  /// Throws a `Failure`. `archive` is the name for messages.
  static Manifest parse(std::string_view text, const std::string& archive);
};

/// Whether a relative path has only steps down, in printable ASCII and without a leading dot.
bool is_plain_path(std::string_view path);

/// SHA-256. gzip has a checksum too, but libarchive does not look at it.
class Checksum {
 public:
  Checksum() { ::crypto_hash_sha256_init(&state_); }

  void add(std::string_view bytes);
  std::string hex() const;

 private:
  crypto_hash_sha256_state state_{};
};

}  // namespace mbp::daemon::backup
