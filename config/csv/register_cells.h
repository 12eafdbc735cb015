#pragma once

#include <string>

#include "json/reader.h"

/// A record's `registers` in one cell: "holding_registers 0-99 to 1000|coils 0-15 read_only", or "[]" for none.
namespace mbp::config {

std::string registers_cell(const json::Value& list);
/// What is wrong with a table's name or a number is left to the loader.
Expected<std::string> registers_as_json(std::string_view cell);

}  // namespace mbp::config
