#include "config/csv/columns.h"

#include <algorithm>

#include "base/text.h"
#include "config/schema.h"
#include "json/reader.h"
#include "json/spelling.h"

namespace mbp::config {
namespace {

constexpr std::array<std::string_view, 3> table_names{"ethernet_to_mbplus", "mbplus_to_ethernet", "lookup"};

/// Scripts find cells by position, so the columns of a release keep their places, and newer keys follow them.
constexpr std::array<std::string_view, 3> released_headers{
    "name,units,source,to,timeout_ms,read_only,functions,program_functions,roles,share_reads,cache_ms",
    "name,filter,to,lookup,serial,unit,port,timeout_ms,read_only,functions,program_functions,share_reads,cache_ms",
    "index,host,port,unit"};

Column::Type column_type(json::Document& document, const std::string& pointer) {
  const auto is = [&](std::string_view below, std::string_view type) {
    const json::Value value = document.at(fmt::format("{}{}/type", pointer, below));
    return value.is(json::Kind::string) && value.text() == type;
  };
  if (is("/items", "object")) return Column::Type::registers;
  if (is("", "array")) return is("/items", "integer") ? Column::Type::numbers : Column::Type::texts;
  if (is("", "boolean")) return Column::Type::flag;
  return is("", "integer") ? Column::Type::integer : Column::Type::text;
}

/// Adds a column for each key of the schema at `parent`, and of the objects in it.
void add_columns(json::Document& document, const std::string& parent, const std::string& object,
                 std::vector<Column>& columns) {
  const auto required = document.at(parent + "/required").items();
  for (const auto& member : document.at(parent + "/properties").members()) {
    const std::string key = member.first.text().value_or("");
    const std::string pointer = fmt::format("{}/properties/{}", parent, key);
    if (document.at(pointer + "/properties")) {
      add_columns(document, pointer, key, columns);
      continue;
    }
    Column& column = columns.emplace_back(Column{.name = object.empty() ? key : fmt::format("{}_{}", object, key),
                                                 .type = column_type(document, pointer),
                                                 .object = object,
                                                 .key = key});
    column.required = std::ranges::any_of(required, [&](const json::Value& each) { return each.text() == key; });
    document.at(pointer + "/minimum").read(column.lowest, 0, std::numeric_limits<std::int64_t>::max());
  }
}

std::vector<Column> columns_in_schema(Table table) {
  json::Document document{schema(), "schema"};
  const std::string row =
      fmt::format("{}/properties/{}/items", table == Table::lookup ? "" : "/properties/routes", name_of(table));
  std::vector<Column> columns;
  add_columns(document, row, "", columns);
  const auto released = split(released_headers[static_cast<std::size_t>(table)], ',');
  const auto place = [&](const Column& column) { return std::ranges::find(released, column.name) - released.begin(); };
  std::ranges::stable_sort(columns, {}, place);
  return columns;
}

}  // namespace

Expected<Table> parse_table_name(std::string_view name) {
  std::string plain = to_lower(name);
  std::ranges::replace(plain, '-', '_');
  const auto* found = std::ranges::find(table_names, plain);
  if (found == table_names.end())
    return fail("{} is not a table; {}", quote(name), json::spelling_advice(name, table_names));
  return static_cast<Table>(found - table_names.begin());
}

std::string_view name_of(Table table) {
  return table_names[static_cast<std::size_t>(table)];
}

std::string pointer_of(Table table) {
  return fmt::format("{}/{}", table == Table::lookup ? "" : "/routes", name_of(table));
}

const std::vector<Column>& columns_of(Table table) {
  static const std::array all{columns_in_schema(Table::ethernet_to_mbplus),
                              columns_in_schema(Table::mbplus_to_ethernet), columns_in_schema(Table::lookup)};
  return all[static_cast<std::size_t>(table)];
}

}  // namespace mbp::config
