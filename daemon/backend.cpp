#include "daemon/backend.h"

#include "base/log.h"
#include "base/text.h"
#include "config/store/diff.h"
#include "daemon/cockpit.h"
#include "daemon/effect_watch.h"
#include "daemon/host.h"
#include "daemon/interfaces.h"
#include "daemon/log/log_writer.h"

namespace mbp::daemon {
namespace {

web::SaveError to_save_error(const config::Store::Refusal& refusal) {
  using Kind = config::Store::Refusal::Kind;
  web::SaveError error{.message = refusal.message,
                       .errors = web::problems_of(refusal.diagnostics, json::Severity::error),
                       .warnings = web::problems_of(refusal.diagnostics, json::Severity::warning)};
  if (refusal.kind == Kind::stale) error.kind = web::SaveError::Kind::stale;
  if (refusal.kind == Kind::storage) error.kind = web::SaveError::Kind::storage;
  if (refusal.kind == Kind::closed) error.kind = web::SaveError::Kind::stopping;
  if (refusal.hand_edit) error.hand_edit = std::to_string(*refusal.hand_edit);
  return error;
}

}  // namespace

bool Backend::with_bridge(const std::function<void(routing::Bridge&)>& action) {
  return data_path_.with_bridge(action);
}

std::shared_ptr<const web::ConfigInForce> Backend::config() {
  const auto in_force = store_.in_force();
  const std::shared_ptr<const std::string> text{in_force, &in_force->text};  // it can be megabytes to copy
  return std::make_shared<const web::ConfigInForce>(
      web::ConfigInForce{in_force->config, text, in_force->etag, store_.file()});
}

Expected<web::Saved, web::SaveError> Backend::save(const web::SaveRequest& request) {
  if (const auto allowed = pair_.allows_edits(); !allowed) {
    return unexpected(web::SaveError{.kind = web::SaveError::Kind::standby, .message = allowed.error()});
  }
  EffectWatch watch{data_path_, store_};
  const auto change = store_.save(request.text, request.if_match, request.author, request.overwrite);
  release_free_memory();
  if (!change) {
    if (change.error().kind == config::Store::Refusal::Kind::storage) {
      log::error("a new configuration was not saved, and the earlier one stays in force: {}", change.error().message);
    }
    return unexpected(to_save_error(change.error()));
  }
  web::Saved saved{change->etag, web::problems_of(change->warnings, json::Severity::warning)};
  if (change->version) saved.version = std::to_string(*change->version);
  saved.effects = watch.effects_of(*change, request.visitor);
  return saved;
}

std::vector<web::Version> Backend::history() {
  const auto current = store_.in_force()->version;
  std::vector<web::Version> versions;
  for (const config::History::Version& each : store_.history().versions()) {
    versions.push_back({std::to_string(each.id), each.time, each.author, each.size, each.id == current});
  }
  return versions;
}

std::optional<std::string> Backend::version_text(const std::string& id) {
  const auto number = parse_decimal(id, UINT32_MAX);
  return number ? store_.history().text(*number) : std::nullopt;
}

std::string Backend::diff(const std::string& before, const std::string& after) {
  return config::unified_diff(before, after);
}

web::HostInfo Backend::host() {
  return describe_host();
}

Expected<std::vector<web::InterfaceInfo>> Backend::interfaces() {
  return describe_interfaces();
}

web::CockpitInfo Backend::cockpit() {
  return find_cockpit();
}

std::vector<web::LogLine> Backend::recent_log() {
  return LogWriter::recent_lines();
}

std::vector<web::CertificateInfo> Backend::certificates() {
  const auto in_force = store_.in_force();
  std::vector<web::CertificateInfo> found;
  found.reserve(in_force->certificates.size());
  for (const config::Certificate& each : in_force->certificates) found.push_back({each.file, each.expires});
  return found;
}

}  // namespace mbp::daemon
