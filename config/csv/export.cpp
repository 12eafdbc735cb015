#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "config/csv/cells.h"
#include "config/csv/columns.h"
#include "config/csv/register_cells.h"
#include "config/normal_form.h"
#include "json/encoding.h"
#include "json/reader.h"

namespace mbp::config {
namespace {

/// "3|4"; or JSON, for an empty list and for items that would not come back whole.
std::string list_cell(const json::Value& list) {
  std::vector<std::string> items;
  for (const json::Value item : list.items()) items.push_back(item.text().value_or(""));
  const auto is_plain = [](const std::string& item) {
    return trim(item) == item && item.find_first_of("|,;[\t\r\n") == std::string::npos;
  };
  if (!items.empty() && std::ranges::all_of(items, is_plain)) {
    return fmt::format("{}", fmt::join(items, std::string{item_separator}));
  }
  std::ranges::transform(items, items.begin(), json::string_literal);
  // A spreadsheet that expects semicolons sees no quotes around this cell, and would start a new one at each.
  const std::string json = fmt::format("[{}]", fmt::join(items, ", "));
  return fmt::format("{}", fmt::join(split(json, ';'), "\\u003b"));
}

std::string cell_of(const json::Value& value, Column::Type type) {
  if (!value) return {};
  if (type == Column::Type::flag) return value.boolean() == true ? "true" : "false";
  if (type == Column::Type::numbers) return list_cell(value);
  if (type == Column::Type::registers) return registers_cell(value);
  return guarded(type == Column::Type::texts ? list_cell(value) : value.text().value_or(""));
}

std::string cell_in(json::Object& row, const Column& column) {
  if (column.object.empty()) return cell_of(row[column.key], column.type);
  json::Object inner = row[column.object].object();
  inner.skip_rest();
  return cell_of(inner[column.key], column.type);
}

}  // namespace

std::string export_csv(const Config& config, Table table) {
  const auto& columns = columns_of(table);
  std::vector<std::string> cells(columns.size());
  std::ranges::transform(columns, cells.begin(), &Column::name);
  std::string csv = "\xEF\xBB\xBF" + csv_row(cells);

  // The normal form may have outgrown the limit on files, and must still come out whole.
  json::Document document{normal_form(config), "", std::numeric_limits<std::uint32_t>::max()};
  for (const json::Value row : document.at(pointer_of(table)).items()) {
    json::Object keys = row.object();
    std::ranges::transform(columns, cells.begin(), [&](const Column& column) { return cell_in(keys, column); });
    csv += csv_row(cells);
  }
  return csv;
}

}  // namespace mbp::config
