#include "config/store/store.h"

#include <unistd.h>

#include "base/log.h"
#include "base/text.h"
#include "config/load.h"
#include "json/reader.h"

namespace mbp::config {
namespace {

using RefusalKind = Store::Refusal::Kind;

auto refusal(RefusalKind kind, std::string message, json::Diagnostics diagnostics = {}) {
  return unexpected(Store::Refusal{kind, std::move(message), std::move(diagnostics), {}});
}

std::string etag_of(const std::string& text) {
  return fmt::format("{:016x}", std::hash<std::string>{}(text));
}

}  // namespace

json::Diagnostics locate(const ApplyError& error, const std::string& text, const std::string& file) {
  json::Document document{text, file};
  document.at(error.at).error(error.message);
  json::Diagnostics located = document.diagnostics();
  // The setting may be a default, which has no place of its own in the text.
  for (json::Diagnostic& diagnostic : located) diagnostic.at = error.at;
  return located;
}

Store::Store(std::string file, std::filesystem::path history_folder, Apply apply)
    : file_{std::move(file)}, apply_{std::move(apply)}, history_{std::move(history_folder)} {}

Store::Result Store::load(const std::string& author) {
  const std::lock_guard lock{change_mutex_};
  const auto text = read_file(file_);
  if (!text) return refusal(RefusalKind::storage, text.error());
  auto candidate = check(*text);
  if (!candidate) return unexpected(candidate.error());
  if (const auto applied = apply(*candidate, *text); !applied) return unexpected(applied.error());
  return adopt(std::move(*candidate), *text, author);
}

Store::Result Store::save(const std::string& text, const std::optional<std::string>& if_match,
                          const std::string& author, std::optional<History::Id> overwrite) {
  const std::lock_guard lock{change_mutex_};
  if (closed_) return refusal(RefusalKind::closed, "the bridge is stopping");
  const auto earlier = in_force();
  if (if_match && *if_match != earlier->etag) {
    return refusal(RefusalKind::stale, "the configuration has changed since you read it; read it again");
  }
  auto candidate = check(text);
  if (!candidate) return unexpected(candidate.error());

  // All that a bad disk can refuse comes before the bridge is touched, except for the final rename.
  auto draft = FileDraft::write(file_, text);
  if (!draft) return refusal(RefusalKind::storage, draft.error());
  if (const auto secured = secure_file(text, !if_match, overwrite); !secured) return unexpected(secured.error());
  if (const auto applied = apply(*candidate, text); !applied) return unexpected(applied.error());

  // Applying takes time, in which the file may have been edited.
  const auto replaced = secure_file(text, !if_match, overwrite).and_then([&]() -> Expected<void, Refusal> {
    const auto committed = draft->commit();
    if (committed) return {};
    if (read_file(file_) != text) return refusal(RefusalKind::storage, committed.error());
    log::warning("{}; a power cut may undo this save", committed.error());
    return {};
  });
  if (replaced) return adopt(std::move(*candidate), text, author);

  if (const auto undone = apply_(earlier->config); !undone) {
    log::error("the new configuration stays in force although it is not saved: {}", undone.error().message);
    adopt(std::move(*candidate), text, author);
  }
  return unexpected(replaced.error());
}

Expected<bool> Store::renew_certificates() {
  const std::lock_guard lock{change_mutex_};
  const auto current = in_force();
  auto renewed = with_renewed_certificates(*current->config);
  if (!renewed) return unexpected(renewed.error());
  std::optional<Config>& config = *renewed;
  if (!config) return false;

  InForce next = *current;
  next.config = std::make_shared<const Config>(std::move(*config));
  if (const auto applied = apply_(next.config); !applied) return unexpected(applied.error().message);
  next.certificates = certificates_of(*next.config);
  publish(std::move(next));
  return true;
}

void Store::close() {
  const std::lock_guard lock{change_mutex_};
  closed_ = true;
}

std::shared_ptr<const Store::InForce> Store::in_force() const {
  const std::lock_guard lock{in_force_mutex_};
  return in_force_;
}

Expected<Store::Candidate, Store::Refusal> Store::check(const std::string& text) const {
  Loaded loaded = load_text(text, file_);
  if (!loaded.config) {
    return refusal(RefusalKind::invalid, "the configuration has errors", std::move(loaded.diagnostics));
  }
  return Candidate{std::make_shared<const Config>(std::move(*loaded.config)), std::move(loaded.diagnostics)};
}

Expected<void, Store::Refusal> Store::apply(const Candidate& candidate, const std::string& text) const {
  const auto applied = apply_(candidate.config);
  if (applied) return {};
  return refusal(RefusalKind::invalid, "the configuration cannot be applied", locate(applied.error(), text, file_));
}

Expected<void, Store::Refusal> Store::secure_file(const std::string& text, bool overwrite_any,
                                                  std::optional<History::Id> overwrite) {
  if (auto kept = keep_version_in_force(); !kept) return kept;
  if (::access(file_.c_str(), F_OK) != 0 && errno == ENOENT) return {};
  const auto on_disk = read_file(file_);
  if (!on_disk) return refusal(RefusalKind::storage, on_disk.error());
  if (*on_disk == in_force()->text || *on_disk == text) return {};

  const auto kept = history_.keep(*on_disk, "a hand edit that was not in force");
  if (!kept) return refusal(RefusalKind::storage, kept.error());
  if (overwrite_any || overwrite == *kept) return {};
  std::string message = fmt::format(
      "{} was edited by hand, and that edit is not in force. It is version {} in the history: "
      "restore it or reload the bridge to take it, or overwrite it",
      printable(file_), *kept);
  return unexpected(Refusal{RefusalKind::stale, std::move(message), {}, *kept});
}

Expected<void, Store::Refusal> Store::keep_version_in_force() {
  const auto current = in_force();
  if (current->version && history_.text(*current->version) == current->text) return {};
  const auto kept = history_.keep(current->text, author_in_force_);
  if (!kept) return refusal(RefusalKind::storage, fmt::format("the present version would be lost: {}", kept.error()));
  InForce next = *current;
  next.version = *kept;
  publish(std::move(next));
  return {};
}

Store::Change Store::adopt(Candidate candidate, const std::string& text, const std::string& author) {
  InForce next{candidate.config, text, etag_of(text), certificates_of(*candidate.config)};
  if (const auto kept = history_.keep(text, author)) {
    next.version = *kept;
  } else {
    log::warning("the configuration is in force, but not in the history: {}", kept.error());
  }
  author_in_force_ = author;
  if (on_change) on_change(next, author);
  Change change{next.etag, next.version, std::move(candidate.warnings), next.config};
  publish(std::move(next));
  return change;
}

void Store::publish(InForce next) {
  auto published = std::make_shared<const InForce>(std::move(next));
  const std::lock_guard lock{in_force_mutex_};
  in_force_.swap(published);
}

}  // namespace mbp::config
