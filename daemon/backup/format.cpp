#include "daemon/backup/format.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <vector>

#include "base/bytes.h"
#include "base/text.h"
#include "daemon/backup/disk.h"
#include "daemon/commands.h"
#include "json/encoding.h"
#include "json/reader.h"

namespace mbp::daemon::backup {
namespace {

std::string table_text(const std::map<std::string, std::string>& table) {
  std::vector<std::string> rows;
  rows.reserve(table.size());
  for (const auto& [key, value] : table) {
    rows.push_back(fmt::format("\n    {}: {}", json::string_literal(key), json::string_literal(value)));
  }
  return fmt::format("{{{}\n  }}", fmt::join(rows, ","));
}

std::map<std::string, std::string> read_table(const json::Value& place) {
  std::map<std::string, std::string> table;
  for (const auto& [key, value] : place.members(max_members)) value.read(table[key.text().value_or("")]);
  return table;
}

}  // namespace

std::string Manifest::text() const {
  return fmt::format(R"({{
  "version": {},
  "program": {},
  "host": {},
  "created": {},
  "named_files": {},
  "sha256": {}
}}
)",
                     format_version, json::string_literal(program), json::string_literal(host),
                     json::string_literal(created), table_text(named_files), table_text(checksums));
}

Manifest Manifest::parse(std::string_view text, const std::string& archive) {
  Manifest manifest;
  json::Document document{text, fmt::format("{}, {}", archive, manifest_member), max_held_bytes};
  if (document.has_version(format_version)) {
    json::Object root = document.root().object();
    root.skip("version");
    root.required("program").read(manifest.program);
    root.required("host").read(manifest.host);
    root.required("created").read(manifest.created);
    manifest.named_files = read_table(root.required("named_files"));
    manifest.checksums = read_table(root.required("sha256"));
  }
  if (document.has_errors()) throw Failure{exit_bad_input, "{}", document.diagnostics().front().to_string()};
  return manifest;
}

bool is_plain_path(std::string_view path) {
  constexpr std::size_t longest = 1000;
  const auto is_printable = [](char letter) { return letter >= ' ' && letter <= '~'; };
  const auto is_step_down = [](std::string_view step) { return !step.empty() && !step.starts_with('.'); };
  return !path.empty() && path.size() <= longest && std::ranges::all_of(path, is_printable) &&
         std::ranges::all_of(split(path, '/'), is_step_down);
}

void Checksum::add(std::string_view bytes) {
  ::crypto_hash_sha256_update(&state_, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
}

std::string Checksum::hex() const {
  crypto_hash_sha256_state copy = state_;
  std::array<std::uint8_t, crypto_hash_sha256_BYTES> digest{};
  ::crypto_hash_sha256_final(&copy, digest.data());
  return to_lower(to_hex(digest));
}

}  // namespace mbp::daemon::backup
