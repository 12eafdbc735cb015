#include <nlohmann/json.hpp>

#include "tools/mbpctl/commands.h"

namespace mbp::ctl {
namespace {

std::string titled_list(std::string_view title, const Json& lines) {
  std::string text = lines.empty() ? "" : "\n" + std::string{title} + ":\n";
  for (const Json& line : lines) text += "- " + cell_text(line) + "\n";
  return text;
}

void show_or_set_role(Invocation& typed) {
  const Json pair =
      typed.has("ROLE") ? typed.client().call("PUT", "role", typed.fields({"ROLE"})) : typed.client().get("role");
  Json shown = Json::object();
  for (const char* key : {"role", "paired", "since", "cause", "keepalived", "shared_address"})
    shown[key] = pair.at(key);
  std::string lists = titled_list("Warnings", pair.at("warnings"));
  if (const Json& peer = pair.at("peer"); !peer.is_null()) {
    for (const char* key : {"url", "state", "name", "version", "ready", "in_step"}) shown["peer"][key] = peer.at(key);
    lists += titled_list("Differences that would matter in a takeover", peer.at("differences"));
  }
  typed.show(pair, fields_text(shown) + lists);
}

}  // namespace

Command role_command() {
  return {"role",
          "Show the role in a pair and the peer's state, or change the role",
          show_or_set_role,
          {{"ROLE", "active or standby"}}};
}

}  // namespace mbp::ctl
