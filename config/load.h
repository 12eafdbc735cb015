#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "config/config.h"
#include "json/diagnostic.h"

namespace mbp::config {

constexpr int format_version = 1;

struct Loaded {
  std::optional<Config> config;   ///< empty if there is an error
  json::Diagnostics diagnostics;  ///< errors, then warnings
};

enum class Checks {
  all,
  each_key,  ///< not how the keys go together: for commands that help to put that right
};

/// Gives the content of a file that a configuration names.
using FileReader = std::function<Expected<std::string>(const FilePath&)>;
Expected<std::string> read_named_file(const FilePath& path);

/// Reads and checks a configuration, and the files that it names: keep it off the data path's thread.
/// `file` is the name in messages, and what relative paths start from; it need not exist.
Loaded load_text(std::string_view text, const std::string& file, Checks checks = Checks::all,
                 const FileReader& reader = read_named_file);

Loaded load_file(const std::string& file, Checks checks = Checks::all);

}  // namespace mbp::config
