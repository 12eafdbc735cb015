#pragma once

#include <string>
#include <vector>

#include "tools/mbpctl/client.h"

/// Replies for people. Whatever the bridge sent, no control character reaches the terminal.
namespace mbp::ctl {

/// The keys of an array's objects to show. "failure/message" reaches into a nested one.
using Columns = std::vector<std::string>;

std::string cell_text(const Json& value);
std::string table_text(const Json& rows, const Columns& columns);
/// One value a line, with nested objects flattened.
std::string fields_text(const Json& object);
std::string log_line(const Json& entry);

/// Keeps line ends and tabs.
std::string printable_lines(std::string_view text);

/// To standard output, at once. Throws if that fails.
void print(std::string_view text);
/// A file gets the text exactly; a terminal gets no control characters.
void print_document(std::string text);

}  // namespace mbp::ctl
