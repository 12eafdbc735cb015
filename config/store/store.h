#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "config/apply_error.h"
#include "config/store/certificates.h"
#include "config/store/history.h"
#include "json/diagnostic.h"

namespace mbp::config {

/// `error` with the line and column that it has in `text`.
json::Diagnostics locate(const ApplyError& error, const std::string& text, const std::string& file);

/// Keeps three things in step: the configuration in force, its file and its history. A change happens whole or not at
/// all, and one at a time. Any thread but the data path's may call it.
class Store {
 public:
  /// Puts a configuration into force. After an error, the earlier one must still be.
  using Apply = std::function<Expected<void, ApplyError>(const std::shared_ptr<const Config>&)>;

  struct InForce {
    std::shared_ptr<const Config> config;
    std::string text;  ///< as written
    std::string etag;
    std::vector<Certificate> certificates;
    std::optional<History::Id> version;  ///< empty if the history could not take it
  };

  struct Refusal {
    enum class Kind {
      stale,    ///< another editor or a hand edit came first
      invalid,  ///< it has errors, or cannot be applied
      storage,
      closed,
    };

    Kind kind = Kind::invalid;
    std::string message;
    json::Diagnostics diagnostics;
    std::optional<History::Id> hand_edit;  ///< the one that came first
  };

  struct Change {
    std::string etag;
    std::optional<History::Id> version;
    json::Diagnostics warnings;
    std::shared_ptr<const Config> config;
  };

  using Result = Expected<Change, Refusal>;

  /// Learns of each configuration that has come into force, and of its author.
  std::function<void(const InForce&, const std::string& author)> on_change;

  Store(std::string file, std::filesystem::path history_folder, Apply apply);

  /// Puts the file into force, with the plant and the certificates as they are now. `author` is for the history.
  Result load(const std::string& author);
  /// Puts `text` into force and into the file; `load` must have succeeded before. With `if_match`, it refuses to
  /// replace anything but that version. Without, a hand edit that it replaces is still kept in the history.
  /// `overwrite` names one hand edit that it may replace in spite of `if_match`.
  Result save(const std::string& text, const std::optional<std::string>& if_match, const std::string& author,
              std::optional<History::Id> overwrite = {});
  /// Takes up certificates that changed on disk, and nothing else. Tells whether there were any.
  Expected<bool> renew_certificates();
  /// Waits for a change that is under way, and refuses later saves.
  void close();

  /// Never waits for a change. Null until the first `load` has applied the file.
  std::shared_ptr<const InForce> in_force() const;
  const History& history() const { return history_; }
  const std::string& file() const { return file_; }

 private:
  struct Candidate {
    std::shared_ptr<const Config> config;
    json::Diagnostics warnings;
  };

  Expected<Candidate, Refusal> check(const std::string& text) const;
  Expected<void, Refusal> apply(const Candidate& candidate, const std::string& text) const;
  /// Makes sure that replacing the file with `text` loses nothing.
  Expected<void, Refusal> secure_file(const std::string& text, bool overwrite_any,
                                      std::optional<History::Id> overwrite);
  Expected<void, Refusal> keep_version_in_force();
  Change adopt(Candidate candidate, const std::string& text, const std::string& author);
  void publish(InForce next);

  const std::string file_;
  const Apply apply_;
  History history_;

  std::mutex change_mutex_;
  bool closed_ = false;
  std::string author_in_force_;

  mutable std::mutex in_force_mutex_;
  std::shared_ptr<const InForce> in_force_;
};

}  // namespace mbp::config
