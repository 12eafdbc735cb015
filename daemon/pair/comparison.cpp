#include "daemon/pair/comparison.h"

#include <array>
#include <map>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "config/load.h"
#include "config/normal_form.h"

namespace mbp::daemon {
namespace {

using json::Json;

constexpr std::array followed_sections{"routes", "lookup", "devices"};

/// Null if it is not there.
const Json& member_of(const Json& object, const char* key) {
  static const Json absent;
  return object.is_object() && object.contains(key) ? object[key] : absent;
}

/// Values by the names under which they are shown.
using SharedSettings = std::map<std::string, Json>;

void add_members(SharedSettings& settings, const std::string& prefix, const Json& object,
                 std::initializer_list<std::string_view> but) {
  if (!object.is_object()) return;
  for (const auto& member : object.items()) {
    if (std::ranges::count(but, member.key()) == 0) settings[prefix + member.key()] = member.value();
  }
}

void add_listener(SharedSettings& settings, const Json& listener) {
  const Json& address = listener.is_object() ? member_of(listener, "address") : listener;
  const std::string text = address.is_string() ? address.get<std::string>() : "";
  const Json& name = member_of(listener, "name");
  std::string kind = member_of(listener, "framing") == "rtu" ? "RTU over TCP" : "Modbus TCP";
  if (!member_of(listener, "tls").is_null()) kind += " with TLS";
  if (name.is_string() && !name.get<std::string>().empty()) kind += ", named " + name.get<std::string>();
  settings["the listener on port " + text.substr(text.rfind(':') + 1)] = kind;
}

void add_links(SharedSettings& settings, const Json& mbplus) {
  const Json& listed = member_of(mbplus, "links");
  const Json links = listed.is_array() && !listed.empty() ? listed : Json::array({member_of(mbplus, "link")});
  for (std::size_t i = 0; i < links.size(); ++i) {
    const std::string prefix = fmt::format("MB+ link {}: ", i + 1);
    for (const char* key : {"type", "gateway", "node", "map", "listen_only"}) {
      settings[prefix + key] = member_of(links[i], key);
    }
    for (const Json& line : member_of(links[i], "inbound")) {
      settings[prefix + "inbound ports"].push_back(member_of(line, "port"));
    }
  }
}

SharedSettings shared_settings_of(const Json& whole) {
  SharedSettings settings;
  const Json& ethernet = member_of(whole, "ethernet");
  add_members(settings, "ethernet.", ethernet, {"listen"});
  for (const Json& listener : member_of(ethernet, "listen")) add_listener(settings, listener);
  add_members(settings, "mbplus.", member_of(whole, "mbplus"), {"link", "links"});
  add_links(settings, member_of(whole, "mbplus"));
  for (const Json& port : member_of(whole, "serial")) {
    const std::string name = "serial port " + json::json_text(member_of(port, "port"));
    settings[name] = "present";
    add_members(settings, name + ": ", port, {"port", "device", "rs485", "echo"});
  }
  settings["redundancy"] = member_of(whole, "redundancy").is_null() ? Json() : Json("present");
  return settings;
}

std::string shown_value(const Json& value) {
  constexpr std::size_t longest = 60;
  if (value.is_null()) return "absent";
  const std::string text = value.is_string() ? value.get<std::string>() : json::json_text(value);
  return printable(text.substr(0, longest)) + (text.size() > longest ? "…" : "");
}

}  // namespace

Comparison compare_with_peer(const Json& own, const Json& peer) {
  Comparison found;
  for (const char* section : followed_sections) {
    if (member_of(own, section) == member_of(peer, section)) continue;
    found.in_step = false;
    found.differences.push_back(fmt::format("{}: not the same as on the peer", section));
  }
  SharedSettings ours = shared_settings_of(own);
  SharedSettings theirs = shared_settings_of(peer);
  for (const auto& entry : theirs) ours.try_emplace(entry.first);
  std::size_t left_out = 0;
  for (const auto& [name, value] : ours) {
    if (value == theirs[name]) continue;
    // A port that one side lacks is one difference, and not one for each of its keys.
    const auto whole = ours.find(name.substr(0, name.find(':')));
    if (whole != ours.end() && whole->first != name && whole->second != theirs[whole->first]) continue;
    if (found.differences.size() == max_differences) {
      ++left_out;
    } else {
      found.differences.push_back(fmt::format("{} is {} here, and {} on the peer", shown_value(name),
                                              shown_value(value), shown_value(theirs[name])));
    }
  }
  if (left_out > 0) found.differences.push_back(fmt::format("and {} more", left_out));
  return found;
}

Expected<std::string> follow_peer(Json own, const Json& peer, const std::string& file) {
  for (const char* section : followed_sections) {
    if (member_of(peer, section).is_null()) return fail("the peer's configuration has no {}", section);
    own[section] = peer[section];
  }
  const config::Loaded loaded = config::load_text(json::json_text(own), file);
  if (loaded.config) return config::normal_form(*loaded.config);
  const json::Diagnostic& first = loaded.diagnostics.front();
  return fail("the routes, lookup table and devices do not fit the standby's own settings: {}: {}", first.key,
              first.message);
}

}  // namespace mbp::daemon
