#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "tools/mbpctl/commands.h"
#include "tools/mbpctl/error.h"

namespace mbp::ctl {
namespace {

void print_with_etag(std::string text, const std::string& etag) {
  print_document(std::move(text));
  fmt::print(stderr, "ETag: {}\n", printable(etag));
}

/// On standard error, so that a script which reads the result sees what it always did.
void print_findings(const Json& reply) {
  const Json warnings = reply.value("warnings", Json::array());
  for (const Json& warning : warnings) {
    fmt::print(stderr, "warning: {}: {}\n", cell_text(warning.at("at")), cell_text(warning.at("message")));
  }
  for (const Json& effect : reply.value("effects", Json::array())) {
    const auto says_it = [&](const Json& warning) { return warning.at("message") == effect.at("message"); };
    if (std::none_of(warnings.begin(), warnings.end(), says_it))
      fmt::print(stderr, "effect: {}\n", cell_text(effect.at("message")));
  }
}

void show_outcome(Invocation& typed, const Json& reply) {
  print_findings(reply);
  typed.show(reply, reply.contains("etag") ? "saved; ETag: " + cell_text(reply.at("etag")) + "\n" : "valid\n");
}

std::string precondition(const Invocation& typed) {
  if (typed.has("--if-match") == typed.has("--force")) {
    throw Error{Exit::bad_input, "give either --if-match with the ETag that was printed when you read it, or --force"};
  }
  return typed.text("--if-match", "*");
}

void save(Invocation& typed, Message message) {
  message.keep_access = typed.has("--keep-access");
  show_outcome(typed, Json::parse(typed.client().send(message).body));
}

std::string version_path(const Invocation& typed) {
  return "config/history/" + url_escaped(typed.text("ID"));
}

std::string table_path(const Invocation& typed) {
  return "config/csv/" + url_escaped(typed.text("TABLE"));
}

void get_command(Invocation& typed) {
  if (typed.has("--as-written")) {
    const Json file = typed.client().get("config/file");
    return print_with_etag(file.at("text"), file.at("etag"));
  }
  const Reply reply = typed.client().send({"GET", "config"});
  print_with_etag(reply.body, reply.etag);
}

void put_command(Invocation& typed) {
  const std::string if_match = precondition(typed);
  save(typed, {"PUT", "config", read_input(typed.text("FILE")), if_match});
}

void check_command(Invocation& typed) {
  show_outcome(typed, Json::parse(typed.client().send({"POST", "config/check", read_input(typed.text("FILE"))}).body));
}

void schema_command(Invocation& typed) {
  print_document(typed.client().send({"GET", "config/schema"}).body);
}

void version_command(Invocation& typed) {
  const Json version = typed.client().get(version_path(typed));
  if (typed.json) return typed.show(version, "");
  print_document(version.at("text"));
}

void diff_command(Invocation& typed) {
  const Json reply = typed.client().get(fmt::format("{}/diff?normal={}{}", version_path(typed), typed.has("--normal"),
                                                    typed.has("TO") ? "&to=" + url_escaped(typed.text("TO")) : ""));
  typed.show(reply, printable_lines(reply.value("diff", "")));
}

void restore_command(Invocation& typed) {
  save(typed, {"POST", version_path(typed) + "/restore", "{}"});
}

void factory_command(Invocation& typed) {
  const Json choice{{"subnet", typed.text("--subnet", "192.168.0")},
                    {"explicit", typed.has("--explicit")},
                    {"scope", typed.has("--routes-only") ? "routes" : "all"}};
  if (typed.has("--yes")) return show_outcome(typed, typed.client().call("POST", "config/factory", choice));
  const Json preview = typed.client().get(fmt::format("config/factory?subnet={}&explicit={}&scope={}",
                                                      url_escaped(choice.value("subnet", "")), typed.has("--explicit"),
                                                      choice.value("scope", "")));
  typed.show(preview, printable_lines(preview.value("diff", "")));
  print_findings(preview);
  fmt::print(stderr, "Nothing was changed. Add --yes to save this.\n");
}

void export_command(Invocation& typed) {
  const Reply reply = typed.client().send({"GET", table_path(typed)});
  print_with_etag(reply.body, reply.etag);
}

void import_command(Invocation& typed) {
  const std::string if_match = precondition(typed);
  const Reply reply =
      typed.client().send({"PUT", table_path(typed), read_input(typed.text("FILE")), if_match, "text/csv"});
  show_outcome(typed, Json::parse(reply.body));
}

}  // namespace

std::vector<Command> config_commands() {
  using enum Argument::Kind;
  const Argument file{"FILE", "The file, or - for standard input", required};
  const Argument id{"ID", "A version, from config history", required};
  const Argument table{"TABLE", "ethernet_to_mbplus, mbplus_to_ethernet or lookup", required};
  const Argument if_match{"--if-match", "The ETag that was printed when you read it; fails if anyone has saved since"};
  const Argument force{"--force", "Overwrite whatever is there", flag};
  const Argument keep_access{"--keep-access", "Fail rather than shut anybody out", flag};
  return {{"config", "Read and change the configuration"},
          {"config get",
           "Print it, and its ETag on standard error",
           get_command,
           {{"--as-written", "With its comments, rather than in normal form", flag}}},
          {"config put", "Check, apply and save a file", put_command, {file, if_match, force, keep_access}},
          {"config check", "Check a file, and show what saving it would do", check_command, {file}},
          {"config schema", "Print its JSON Schema", schema_command},
          {"config history", "List earlier versions",
           show_table("config/history", {"id", "time", "author", "size", "current"})},
          {"config show", "Print an earlier version", version_command, {id}},
          {"config diff",
           "Compare two versions",
           diff_command,
           {id,
            {"TO", "Another (default: the one in force)"},
            {"--normal", "In normal form, without comments and layout", flag}}},
          {"config restore", "Put an earlier version into force", restore_command, {id, keep_access}},
          {"config factory",
           "Show or save the return to the factory settings",
           factory_command,
           {{"--subnet", "Where the Ethernet devices are (default: 192.168.0)"},
            {"--explicit", "One record for each destination", flag},
            {"--routes-only", "Replace the two routing tables, and no setting", flag},
            {"--yes", "Save it", flag}}},
          {"config export", "Print a table as CSV", export_command, {table}},
          {"config import", "Replace a table from CSV", import_command, {table, file, if_match, force}}};
}

}  // namespace mbp::ctl
