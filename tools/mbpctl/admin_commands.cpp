#include <unistd.h>

#include <nlohmann/json.hpp>

#include "tools/mbpctl/commands.h"
#include "tools/mbpctl/error.h"

namespace mbp::ctl {
namespace {

/// A command that only acts. The {} in `path` stands for its argument.
std::function<void(Invocation&)> act(const char* method, const char* path, const char* argument = "") {
  return [=](Invocation& typed) {
    typed.show(typed.client().call(method, fmt::format(fmt::runtime(path), url_escaped(typed.text(argument))), {}), "");
  };
}

void whoami_command(Invocation& typed) {
  const Json me = typed.client().get("me");
  typed.show(me, fields_text(me));
}

void passwd_command(Invocation& typed) {
  typed.client().get("tokens");  // any login prompt or refusal comes before the new password is typed
  const std::string password = read_secret("-", "New password: ");
  if (::isatty(STDIN_FILENO) != 0 && read_secret("-", "The same again: ") != password) {
    throw Error{Exit::bad_input, "the two passwords differ; nothing was changed"};
  }
  const std::string path = "users/" + url_escaped(typed.text("USER")) + "/password";
  const bool is_unused = typed.text("USER") == "guest" && typed.client().get("me").value("guest", "") != "password";
  typed.show(typed.client().call("PUT", path, {{"password", password}}), "");
  if (is_unused) fmt::print(stderr, "warning: nobody is asked for it until web.guest is \"password\"\n");
}

void list_tokens_command(Invocation& typed) {
  show_table("tokens", {"id", "name", "role", "created", "last_used"})(typed);
  const Json status = typed.client().get("status");
  for (const Json& warning : status.at("warnings")) {
    const std::string text = cell_text(warning);
    if (text.find("tokens.json") != std::string::npos) fmt::print(stderr, "warning: {}\n", text);
  }
}

void create_token_command(Invocation& typed) {
  const Json made = typed.client().call("POST", "tokens", typed.fields({"NAME", "--role"}));
  typed.show(made, cell_text(made.at("token")) + "\n");
}

void clear_statistics_command(Invocation& typed) {
  typed.show(typed.client().call("POST", "mbplus/statistics/clear", typed.fields({"PATH"})), "");
}

void audit_command(Invocation& typed) {
  const bool as_csv = typed.has("--csv");
  const std::uint32_t limit = typed.number("--limit", 50, 1, 10000);
  std::string path = as_csv ? "audit?format=csv" : "audit?format=json";
  if (!as_csv || typed.has("--limit")) path += fmt::format("&limit={}", limit);
  for (const char* name : {"search", "since", "until", "cursor"}) {
    const std::string option = fmt::format("--{}", name);
    if (typed.has(option)) path += fmt::format("&{}={}", name, url_escaped(typed.text(option)));
  }
  if (as_csv) return print_document(typed.client().send({"GET", path}).body);
  const Json rows = typed.client().get(path);
  typed.show(rows, table_text(rows, {"time", "user", "source", "action", "ok", "detail"}));
  if (!typed.json && rows.size() == limit && rows.back().contains("cursor")) {
    fmt::print(stderr, "For older entries, add --cursor {}\n", cell_text(rows.back().at("cursor")));
  }
}

}  // namespace

std::vector<Command> admin_commands() {
  using enum Argument::Kind;
  const Argument point{"POINT", "A listening point", required};
  return {
      {"login", "Log in for the commands that follow", [](Invocation& typed) { typed.client().log_in_for_later(); }},
      {"logout", "End that login", [](Invocation& typed) { typed.client().log_out(); }},
      {"whoami", "Show who the bridge takes you for", whoami_command},
      {"passwd",
       "Set a password, from a prompt or standard input",
       passwd_command,
       {{"USER", "admin or guest", required}}},
      {"tokens", "Manage long-lived tokens"},
      {"tokens list", "List them", list_tokens_command},
      {"tokens create",
       "Make one and print it",
       create_token_command,
       {{"NAME", "What it is for", required}, {"--role", "guest (default) or admin"}}},
      {"tokens revoke", "Revoke one", act("DELETE", "tokens/{}", "ID"), {{"ID", "From tokens list", required}}},
      {"audit",
       "Show who changed or wrote what",
       audit_command,
       {{"--limit", "The newest so many (default: 50)"},
        {"--search", "Only entries with all of these words"},
        {"--since", "Only from this time on, such as 2026-03-01T14:05Z"},
        {"--until", "Only up to this time"},
        {"--cursor", "Go on after an earlier page"},
        {"--csv", "All that match, for a spreadsheet", flag}}},
      role_command(),
      {"release", "End a programming session", act("DELETE", "sessions/{}", "ID"), {{"ID", "From sessions", required}}},
      {"reset", "Reset a listening point's counters", act("POST", "listening-points/{}/reset", "POINT"), {point}},
      {"clear-log", "Empty a listening point's log", act("DELETE", "listening-points/{}/log", "POINT"), {point}},
      {"clear-statistics",
       "Clear MB+ statistics",
       clear_statistics_command,
       {{"PATH", "A node (default: the bridge)"}}},
      {"restart", "Drop all Modbus connections, and reopen the link and ports", act("POST", "routers/restart")}};
}

}  // namespace mbp::ctl
