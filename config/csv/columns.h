#pragma once

#include <string>
#include <vector>

#include "config/csv.h"

namespace mbp::config {

/// A key of a table's rows, or of an object in them.
struct Column {
  enum class Type { text, integer, flag, numbers, texts, registers };

  std::string name;  ///< "host", or "backup_host"
  Type type = Type::text;
  bool required = false;
  std::int64_t lowest = 0;  ///< of an integer
  std::string object;       ///< the row's key under which it stands, if any
  std::string key;
};

/// Between the items of a list in a cell.
constexpr char item_separator = '|';

/// As the schema has them.
const std::vector<Column>& columns_of(Table table);

/// Where the table stands in a configuration, as a JSON pointer.
std::string pointer_of(Table table);

}  // namespace mbp::config
