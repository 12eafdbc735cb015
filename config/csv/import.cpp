#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "base/text.h"
#include "config/csv/cells.h"
#include "config/csv/columns.h"
#include "config/csv/dates.h"
#include "config/csv/register_cells.h"
#include "config/keys/keys.h"
#include "config/normal_form.h"
#include "json/encoding.h"
#include "json/reader.h"
#include "json/spelling.h"
#include "json/thousands.h"

namespace mbp::config {
namespace {

using Cells = std::vector<std::string>;

bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

/// "Timeout (ms)" as timeout_ms, and "readOnly" as read_only.
std::string heading_as_key(std::string_view heading) {
  std::string key;
  bool gap = false;
  char previous = 0;
  for (const char letter : heading) {
    const auto code = static_cast<unsigned char>(letter);
    if (std::isalnum(code) == 0 && code < 0x80) {
      gap = true;
      continue;
    }
    if (!key.empty() && (gap || (std::isupper(code) != 0 && previous >= 'a'))) key += '_';
    key += previous = letter;
    gap = false;
  }
  return to_lower(key);
}

bool is_comment_heading(std::string_view heading) {
  std::string key = heading_as_key(heading);
  if (key.ends_with('s')) key.pop_back();
  return is_among(key, {"", "comment", "note", "remark", "description", "record"});
}

/// "12.0" as 12, since some programs write every number so.
std::string_view without_zero_fraction(std::string_view cell) {
  for (const std::string_view fraction : {".0", ",0", ".00", ",00"}) {
    const std::string_view whole = cell.substr(0, cell.size() - std::min(cell.size(), fraction.size()));
    if (cell.ends_with(fraction) && parse_decimal(whole, 1'000'000'000)) return whole;
  }
  return cell;
}

/// A number without what a cell's format adds to it, as in "5,000 ms".
std::string plain_number(std::string_view cell, const Column& column) {
  if (column.name.ends_with("_ms") && cell.size() > 2 && to_lower(cell).ends_with("ms")) {
    cell = trim(cell.substr(0, cell.size() - 2));
  }
  // "100,000" may also be 100 with three decimals, which is left for the loader to refuse.
  const bool may_have_decimals = cell.ends_with(",000") || cell.ends_with(".000");
  if (may_have_decimals && parse_decimal(cell.substr(0, cell.size() - 4), 999) >= column.lowest) {
    return std::string{cell};
  }
  return json::without_thousands_marks(cell).value_or(std::string{without_zero_fraction(cell)});
}

/// Whether the loader takes nearly any text here, and so would not notice a date.
bool holds_names(const Column& column) {
  return is_among(column.key, {"name", "host", "roles"});
}

/// Whether a date is the likely reason why the loader refused `cell`.
bool has_become_date(std::string_view cell, const Column& column) {
  const bool has_fields = is_among(column.key, {"to", "source", "filter", "host"});
  if (column.type == Column::Type::numbers || (has_fields && cell.find('.') != std::string_view::npos)) return false;
  return looks_like_date(cell) || (column.type == Column::Type::text && looks_like_day_count(cell));
}

std::string date_advice(std::string_view cell, const Column& column) {
  const bool is_name = holds_names(column);
  return fmt::format(
      "{} looks like a date, which a spreadsheet makes of a {}; type it again with an apostrophe ahead of it, as in "
      "'{}",
      quote(cell), is_name ? "name such as DEC1" : "range such as 1-8", is_name ? "DEC1" : "1-8");
}

Expected<std::string> list_as_json(std::string_view cell, Column::Type type) {
  std::vector<std::string> items;
  if (cell.starts_with('[')) {
    json::Document list{cell, ""};
    for (const json::Value item : list.root().items()) items.push_back(json::string_literal(item.text().value_or("")));
    if (list.has_errors()) return unexpected(list.diagnostics().front().message);
  } else {
    std::string text{cell};
    const auto separates = [&](char c) { return c == ',' || c == ';' || (c == ' ' && type == Column::Type::numbers); };
    std::ranges::replace_if(text, separates, item_separator);
    for (const std::string_view item : split(text, item_separator)) {
      if (!trim(item).empty()) items.push_back(json::string_literal(trim(item)));
    }
  }
  return fmt::format("[{}]", fmt::join(items, ","));
}

/// What is wrong with a value is left to the loader.
Expected<std::string> cell_as_json(std::string_view cell, const Column& column) {
  if (cell.find('\0') != std::string_view::npos) return fail("{} has a zero byte in it; remove that", quote(cell));
  if (column.type == Column::Type::integer) return json::string_literal(plain_number(cell, column));
  if (column.type == Column::Type::texts) return list_as_json(cell, column.type);
  if (column.type == Column::Type::registers) return registers_as_json(cell);
  if (column.name != "name") cell = without_zero_fraction(cell);
  if (column.type == Column::Type::numbers) return list_as_json(cell, column.type);
  if (column.type == Column::Type::flag) {
    const std::string word = to_lower(cell);
    if (is_among(word, {"true", "yes", "y", "1", "x", "on", "wahr", "vrai", "verdadero", "vero"})) return "true";
    if (is_among(word, {"false", "no", "n", "0", "off", "falsch", "faux", "falso"})) return "false";
  }
  return json::string_literal(cell);
}

/// The rows of a CSV file as JSON objects, and the way back from a place in those to its cell.
class Sheet {
 public:
  Sheet(Table table, std::string file) : table_{table}, file_{std::move(file)}, columns_{columns_of(table)} {}

  void read(std::string_view bytes) {
    const auto text = bytes.size() > max_file_size
                          ? fail("the file is larger than the limit of {} MiB", max_file_size >> 20)
                      : bytes.starts_with("PK\x03\x04") ? fail("this is a workbook; save the sheet as CSV")
                                                        : json::to_utf8(bytes);
    if (!text) return error({}, text.error());
    auto reader = find_header(*text);
    if (!reader) return;
    read_headings(reader->row());
    check_titles({*text, reader->separator()}, reader->row());
    while (!reader->at_end() && errors_.size() < json::max_diagnostics) {
      auto cells = reader->next_row();
      if (!cells) return error({reader->row(), 1}, cells.error());
      // A long table that was printed repeats its header.
      if (cells->empty() || *cells == headings_) continue;
      if (rows_.size() == routing::max_records) {
        return error({reader->row(), 1}, fmt::format("there are more rows than the limit of {}", routing::max_records));
      }
      read_row(*cells, reader->row());
    }
  }

  const json::Diagnostics& errors() const { return errors_; }
  const json::Diagnostics& warnings() const { return warnings_; }
  bool has_rows() const { return !rows_.empty(); }
  std::string json() const { return fmt::format("[{}]", fmt::join(objects_, ",\n")); }

  /// Moves a diagnostic about the loaded text to the cell that it is about, if there is one.
  void relocate(json::Diagnostic& diagnostic) const {
    diagnostic.line = diagnostic.column = 0;
    const std::string table = pointer_of(table_);
    if (!diagnostic.at.starts_with(table)) return;
    diagnostic.file = file_;
    const auto steps = split(std::string_view{diagnostic.at}.substr(table.size()), '/');
    const auto index = steps.size() > 1 ? parse_decimal(steps[1], routing::max_records) : std::nullopt;
    if (!index || *index >= rows_.size()) return;
    const Row& row = rows_[*index];
    diagnostic.line = row.number;
    diagnostic.column = 1;
    diagnostic.key = steps.size() > 2 ? steps[2] : "";
    for (const auto& [column, cell] : row.cells) {
      const Column& meaning = *meanings_[column];
      const bool is_inner = steps.size() > 3 && meaning.object == steps[2] && meaning.key == steps[3];
      if (!is_inner && meaning.name != diagnostic.key) continue;
      diagnostic.key = meaning.name;
      diagnostic.column = column + 1;
      if (diagnostic.severity == json::Severity::error && has_become_date(cell, meaning)) {
        diagnostic.message = date_advice(cell, meaning);
      }
    }
  }

 private:
  struct Row {
    std::uint32_t number = 0;
    std::vector<std::pair<std::uint32_t, std::string>> cells;  ///< those that were used, by position
  };

  void error(json::Position cell, std::string message) {
    errors_.push_back({.file = file_,
                       .line = cell.line,
                       .column = cell.column,
                       .at = pointer_of(table_),
                       .message = std::move(message)});
  }

  /// Only the form with the day first, since "Gen 2" and "Out 1" are more likely to be names than dates.
  void warn_of_date(json::Position place, std::string_view cell, const Column& column) {
    if (!holds_names(column) || std::isdigit(static_cast<unsigned char>(cell[0])) == 0 || !looks_like_date(cell) ||
        warnings_.size() == json::max_diagnostics) {
      return;
    }
    warnings_.push_back({json::Severity::warning, file_, place.line, place.column,
                         fmt::format("{}/{}/{}{}{}", pointer_of(table_), rows_.size(), column.object,
                                     column.object.empty() ? "" : "/", column.key),
                         column.name, date_advice(cell, column)});
  }

  bool has_heading(std::string_view key) const {
    return std::ranges::any_of(headings_, [&](const std::string& heading) { return heading_as_key(heading) == key; });
  }

  const Column* column_for(std::string_view heading) const {
    std::string key = heading_as_key(heading);
    // Without a column "units", that is what a column "unit" means.
    if (table_ == Table::ethernet_to_mbplus && key == "unit" && !has_heading("units")) key = "units";
    const auto found = std::ranges::find(columns_, key, &Column::name);
    return found == columns_.end() ? nullptr : &*found;
  }

  bool has_header() const {
    const auto is_named = [&](const Column& column) {
      return std::ranges::any_of(headings_, [&](const std::string& heading) { return column_for(heading) == &column; });
    };
    if (table_ == Table::ethernet_to_mbplus && !has_heading("to") && !has_heading("host") && !has_heading("serial")) {
      return false;
    }
    return headings_.size() > 1 &&
           std::ranges::all_of(columns_, [&](const Column& column) { return !column.required || is_named(column); });
  }

  /// The first row that names the required columns, which also tells the separator. The reader stands after it.
  std::optional<CsvReader> find_header(std::string_view text) {
    constexpr std::uint32_t last_header_row = 100;
    for (const char separator : {',', ';', '\t', '|'}) {
      for (CsvReader reader{text, separator}; !reader.at_end() && reader.row() < last_header_row;) {
        headings_ = reader.next_row().value_or(Cells{});
        if (has_header()) return reader;
      }
    }
    std::vector<std::string_view> names;
    for (const Column& column : columns_) {
      if (column.required) names.push_back(column.name);
    }
    if (table_ == Table::ethernet_to_mbplus) names.emplace_back("to (or host, or serial)");
    error({}, fmt::format("none of the first {} rows is a header for {}; it must name at least: {}", last_header_row,
                          name_of(table_), fmt::join(names, ", ")));
    return std::nullopt;
  }

  void read_headings(std::uint32_t row) {
    std::vector<std::string_view> names{"comment"};
    for (const Column& column : columns_) names.push_back(column.name);
    for (const std::string& heading : headings_) {
      const Column* column = column_for(heading);
      const json::Position cell{row, static_cast<std::uint32_t>(meanings_.size() + 1)};
      // Skipping a misspelt read_only would open the route.
      if (column == nullptr && !is_comment_heading(heading)) {
        error(cell, fmt::format("unknown column {}; {}", quote(heading),
                                json::spelling_advice(heading_as_key(heading), names)));
      } else if (column != nullptr && std::ranges::count(meanings_, column) > 0) {
        error(cell, fmt::format("the column {} is repeated; keep one", quote(heading)));
      }
      meanings_.push_back(column);
    }
  }

  /// Sorting a sheet with its header moves rows above it, and those must not be lost as titles.
  void check_titles(CsvReader reader, std::uint32_t header_row) {
    const auto first_required = std::ranges::find_if(columns_, &Column::required);
    const std::size_t position = std::ranges::find(meanings_, &*first_required) - meanings_.begin();
    while (reader.row() + 1 < header_row) {
      const Cells cells = reader.next_row().value_or(Cells{});
      if (cells.size() <= std::max<std::size_t>(position, 1)) continue;
      const std::string_view cell = unguarded(cells[position]);
      if (routing::ByteRange::parse(cell) || routing::PathFilter::parse(cell)) {
        error({reader.row(), 1}, fmt::format("this row stands above the header in row {}; move it below", header_row));
      }
    }
  }

  void read_row(const Cells& cells, std::uint32_t number) {
    Row row{number};
    std::vector<std::string> members;
    std::map<std::string, std::vector<std::string>> inner_members;
    for (std::uint32_t i = 0; i < cells.size(); ++i) {
      if (cells[i].empty()) continue;
      if (i >= headings_.size() || headings_[i].empty()) {
        return error({number, i + 1}, fmt::format("{} stands in a column that has no heading", quote(cells[i])));
      }
      if (meanings_[i] == nullptr) continue;
      const auto value = cell_as_json(unguarded(cells[i]), *meanings_[i]);
      if (!value) return error({number, i + 1}, value.error());
      const std::string& object = meanings_[i]->object;
      (object.empty() ? members : inner_members[object]).push_back(fmt::format("\"{}\":{}", meanings_[i]->key, *value));
      row.cells.emplace_back(i, cells[i]);
      warn_of_date({number, i + 1}, cells[i], *meanings_[i]);
    }
    for (const auto& [object, inner] : inner_members) {
      members.push_back(fmt::format("\"{}\":{{{}}}", object, fmt::join(inner, ",")));
    }
    if (members.empty()) return;  // only a comment
    objects_.push_back(fmt::format("{{{}}}", fmt::join(members, ",")));
    rows_.push_back(std::move(row));
  }

  Table table_;
  std::string file_;
  const std::vector<Column>& columns_;
  Cells headings_;
  std::vector<const Column*> meanings_;  ///< of each heading; null for a comment
  std::vector<Row> rows_;
  std::vector<std::string> objects_;
  json::Diagnostics errors_;
  json::Diagnostics warnings_;
};

std::size_t size_of(const routing::Settings& settings, Table table) {
  if (table == Table::ethernet_to_mbplus) return settings.ethernet_table.records().size();
  return table == Table::lookup ? settings.mbplus_table.lookup().size() : settings.mbplus_table.records().size();
}

Config without_table(const Config& config, Table table) {
  Draft draft = Draft::of(config);
  if (table == Table::ethernet_to_mbplus) draft.ethernet.clear();
  if (table == Table::mbplus_to_ethernet) draft.mbplus.clear();
  if (table == Table::lookup) draft.lookup.clear();
  return std::move(draft).finish();
}

}  // namespace

Loaded import_csv(const Config& config, const std::string& config_file, Table table, std::string_view csv,
                  const std::string& csv_name) {
  Sheet sheet{table, csv_name};
  sheet.read(csv);
  if (!sheet.errors().empty()) return {std::nullopt, sheet.errors()};

  // The rows go through the loader, so a cell is checked just as its key is. No text can hold the mark, since the
  // quotes in a text are escaped.
  std::string text = normal_form(without_table(config, table));
  const std::string mark = fmt::format(" \"{}\": []", name_of(table));
  text.replace(text.find(mark), mark.size(), fmt::format("\"{}\": {}", name_of(table), sheet.json()));

  Loaded loaded = load_text(text, config_file);
  for (json::Diagnostic& diagnostic : loaded.diagnostics) sheet.relocate(diagnostic);
  if (!loaded.config) return loaded;

  loaded.diagnostics.insert(loaded.diagnostics.begin(), sheet.warnings().begin(), sheet.warnings().end());
  if (!sheet.has_rows() && size_of(config.bridge, table) > 0) {
    loaded.diagnostics.push_back(
        {.severity = json::Severity::warning,
         .file = csv_name,
         .at = pointer_of(table),
         .message = fmt::format("there is no row below the header, so this empties {}", name_of(table))});
  }
  return loaded;
}

}  // namespace mbp::config
