#include "tools/mbpctl/output.h"

#include <unistd.h>

#include <nlohmann/json.hpp>

#include "base/columns.h"
#include "base/files.h"
#include "base/text.h"
#include "tools/mbpctl/error.h"

namespace mbp::ctl {
namespace {

void flatten(const Json& value, const std::string& name, Grid& grid) {
  if (value.is_object() || (value.is_array() && !value.empty() && value.front().is_structured())) {
    for (const auto& item : value.items()) flatten(item.value(), name + (name.empty() ? "" : ".") + item.key(), grid);
  } else {
    grid.push_back({printable(name), cell_text(value)});
  }
}

}  // namespace

std::string cell_text(const Json& value) {
  if (value.is_null()) return "-";
  if (value.is_boolean()) return value.get<bool>() ? "yes" : "no";
  if (value.is_string()) return printable(value.get<std::string>());
  if (!value.is_array()) return printable(json_text(value));
  std::string text;
  for (const Json& item : value) text += (text.empty() ? "" : item.is_string() ? "; " : " ") + cell_text(item);
  return text;
}

std::string table_text(const Json& rows, const Columns& columns) {
  if (rows.empty()) return rows.is_null() ? "unknown\n" : "none\n";
  Grid grid(1);
  for (const std::string& column : columns) {
    std::string& title = grid[0].emplace_back(column.substr(column.rfind('/') + 1));
    for (char& letter : title) letter = static_cast<char>(std::toupper(letter));
  }
  for (const Json& row : rows) {
    auto& cells = grid.emplace_back();
    for (const std::string& column : columns) {
      const Json::json_pointer place{"/" + column};
      cells.push_back(row.contains(place) ? cell_text(row[place]) : "-");
    }
  }
  return aligned(grid);
}

std::string fields_text(const Json& object) {
  Grid grid;
  flatten(object, "", grid);
  return aligned(grid);
}

std::string log_line(const Json& entry) {
  const auto cell = [&](const char* key) { return cell_text(entry.at(key)); };
  const Json& failure = entry.at("failure");
  return fmt::format("{}  {}  {} -> {}  {} => {}{}  {} ms\n", cell("time"), cell("point"), cell("source"),
                     cell("destination"), cell("request_text"), cell("reply_text"),
                     failure.is_null() ? "" : " (" + cell_text(failure.at("message")) + ")", cell("latency_ms"));
}

std::string printable_lines(std::string_view text) {
  std::string shown;
  while (!text.empty()) {
    const std::size_t end = std::min(text.find_first_of("\n\t"), text.size());
    shown.append(printable(text.substr(0, end))).append(text.substr(end, 1));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return shown;
}

void print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw Error{Exit::failed, "cannot write to standard output: {}", last_error()};
  }
}

void print_document(std::string text) {
  if (::isatty(STDOUT_FILENO) == 0) return print(text);
  std::erase(text, '\r');
  print(printable_lines(text));
}

}  // namespace mbp::ctl
