#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "base/files.h"

namespace mbp::scripting {

/// A script's file, with the text that it had when the configuration was loaded.
struct Source {
  static constexpr std::size_t max_size = 256 << 10;

  FilePath path;
  std::string text;

  bool operator==(const Source&) const = default;
};

/// Why a script does not compile, or was stopped.
struct Fault {
  std::uint32_t line = 0;  ///< 0 if no line is to blame
  std::string message;

  /// "scale.lua:12"
  std::string place_in(std::string_view file) const;
  /// "scale.lua:12: the message"
  std::string to_string(std::string_view file) const;
};

/// Compiles `text` and runs none of it.
std::optional<Fault> find_fault(std::string_view text);

}  // namespace mbp::scripting
