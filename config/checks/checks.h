#pragma once

#include "config/config.h"
#include "json/reader.h"

/// What can be wrong with a configuration whose every key is right.
namespace mbp::config {

/// Takes errors and warnings by JSON pointer, and gives them their places.
class Findings {
 public:
  explicit Findings(json::Document& document) : document_{document} {}

  void error(std::string_view pointer, std::string message);
  void warn(std::string_view pointer, std::string message);

 private:
  json::Document& document_;
  std::size_t warnings_ = 0;
};

void check(const Config& config, Findings& findings);

// Its parts.

/// Units that something else has claimed, and listeners that are not there.
void check_matching(const routing::Settings& settings, Findings& findings);
/// Records that are hidden, leave their range or lead nowhere.
void check_records(const routing::Settings& settings, Findings& findings);
/// Entries of `registers` that do not do what they seem to, alone or with the record's backup.
void check_registers(const routing::Settings& settings, Findings& findings);
/// Ways around `read_only`, `functions`, `roles` and `registers`.
void check_restrictions(const routing::Settings& settings, Findings& findings);
/// RTU devices on whose line two requests could be out at once.
void check_rtu_devices(const routing::Settings& settings, Findings& findings);
/// Links that are past their gateways' limits, or do not go together.
void check_links(const routing::Settings& settings, Findings& findings);
/// A pair whose bridges cannot see each other, or would both be active.
void check_redundancy(const Config& config, Findings& findings);
/// Routes that no link can carry, in either direction.
void check_gateway_routes(const routing::Settings& settings, Findings& findings);

}  // namespace mbp::config
