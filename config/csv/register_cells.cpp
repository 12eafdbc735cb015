#include "config/csv/register_cells.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "config/csv/columns.h"
#include "json/encoding.h"

namespace mbp::config {
namespace {

constexpr std::string_view no_entries = "[]";

Expected<std::string> register_entry_as_json(std::string_view entry) {
  const std::string lower = to_lower(entry);
  std::vector<std::string_view> words = split(lower, ' ');
  std::erase(words, "");
  std::string rest;
  if (!words.empty() && (words.back() == "read_only" || words.back() == "read-only")) {
    rest += R"(,"read_only":true)";
    words.pop_back();
  }
  if (words.size() == 4 && words[2] == "to") {
    rest += R"(,"to":)" + json::string_literal(words[3]);
    words.resize(2);
  }
  if (words.size() != 2) {
    return fail("{} is not an entry; write a table and a range, as in holding_registers 0-99 to 1000 read_only",
                quote(entry));
  }
  return fmt::format(R"({{"table":{},"range":{}{}}})", json::string_literal(words[0]), json::string_literal(words[1]),
                     rest);
}

}  // namespace

std::string registers_cell(const json::Value& list) {
  std::string cell;
  for (const json::Value item : list.items()) {
    json::Object entry = item.object();
    if (!cell.empty()) cell += item_separator;
    cell += fmt::format("{} {}", entry["table"].text().value_or(""), entry["range"].text().value_or(""));
    if (const auto to = entry["to"].text()) cell += " to " + *to;
    if (entry["read_only"].boolean() == true) cell += " read_only";
  }
  return cell.empty() ? std::string{no_entries} : cell;
}

Expected<std::string> registers_as_json(std::string_view cell) {
  if (cell == no_entries) return std::string{no_entries};
  std::string text{cell};
  std::ranges::replace_if(
      text, [](char letter) { return letter == ',' || letter == ';' || letter == '\n'; }, item_separator);
  std::vector<std::string> entries;
  for (const std::string_view item : split(text, item_separator)) {
    if (trim(item).empty()) continue;
    auto entry = register_entry_as_json(trim(item));
    if (!entry) return entry;
    entries.push_back(std::move(*entry));
  }
  return fmt::format("[{}]", fmt::join(entries, ","));
}

}  // namespace mbp::config
