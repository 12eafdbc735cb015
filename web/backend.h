#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "config/config.h"
#include "config/effects/effects.h"
#include "json/diagnostic.h"
#include "routing/bridge.h"
#include "web/clock.h"
#include "web/host_reports.h"
#include "web/pair_report.h"

namespace mbp::journal {
class Journal;
}

namespace mbp::web {

/// The configuration in force. A change makes a new one.
struct ConfigInForce {
  std::shared_ptr<const config::Config> config;
  std::shared_ptr<const std::string> text;  ///< as written, comments included
  std::string etag;                         ///< without quotes; it changes with the text
  std::string path;                         ///< of the file, from whose folder relative paths are taken
};

/// An error or a warning about a configuration.
struct Problem {
  std::string at;  ///< a JSON pointer
  std::string message;
  std::size_t line = 0, column = 0;  ///< from 1; 0 if unknown
};

std::vector<Problem> problems_of(const json::Diagnostics& diagnostics, json::Severity severity);

struct SaveRequest {
  std::string text;
  /// The ETag that the editor read, without quotes. Absent: overwrite whatever is there.
  std::optional<std::string> if_match;
  std::string author;  ///< for the history: "admin from 10.1.7.9"
  /// A hand edit that may be replaced, by its id in the history.
  std::optional<std::uint32_t> overwrite = {};
  std::optional<config::Visitor> visitor;
};

struct Saved {
  std::string etag;  ///< without quotes
  std::vector<Problem> warnings;
  std::string version;  ///< its id in the history; empty if unknown
  config::Effects effects;
};

/// Nothing has changed, neither in force nor on disk.
struct SaveError {
  enum class Kind {
    stale,     ///< 412: someone else, or a hand edit of the file, came first
    invalid,   ///< 422: it has errors, or cannot be applied
    storage,   ///< 507: the disk is full or read-only
    stopping,  ///< 503
    standby,   ///< 409: edits belong on the active bridge
  };

  Kind kind = Kind::invalid;
  std::string message;
  std::vector<Problem> errors, warnings;  ///< with `invalid`
  std::string hand_edit = {};             ///< with `stale`, if a hand edit came first: its id in the history
};

/// A version that the history keeps.
struct Version {
  std::string id;
  WallTime time;
  std::string author;
  std::size_t size = 0;
  bool current = false;
};

struct HostInfo {
  struct Address {
    std::string interface;
    Subnet subnet;  ///< the host's own address, with its prefix
  };

  std::string name;
  WallTime time;
  std::vector<Address> addresses;
};

struct CertificateInfo {
  std::string name;  ///< what it is for, or its file
  WallTime expires;
};

/// What the web layer needs of the daemon. Many HTTP threads call it at once.
class Backend {
 public:
  /// Runs `action` on the data path's thread and waits for it. False if it did not run, as the daemon is stopping.
  /// It never waits for a save.
  virtual bool with_bridge(const std::function<void(routing::Bridge&)>& action) = 0;

  /// Cheap, never null, and it never waits for a save.
  virtual std::shared_ptr<const ConfigInForce> config() = 0;
  /// Checks, applies and writes. It calls `Server::prepare` on the way, from the thread that called it.
  virtual Expected<Saved, SaveError> save(const SaveRequest& request) = 0;

  /// Newest first. A restore is a `save` of a version's text.
  virtual std::vector<Version> history() = 0;
  /// `id` is the client's text. Empty if there is no such version.
  virtual std::optional<std::string> version_text(const std::string& id) = 0;
  /// A unified diff; empty if the texts are equal.
  virtual std::string diff(const std::string& before, const std::string& after) = 0;

  virtual PairReport pair() = 0;
  /// `author` is for the log and the journal. An error says why the role stays.
  virtual Expected<void> set_role(routing::PairRole role, const std::string& author) = 0;
  /// Null if there is none.
  virtual mbp::journal::Journal* journal() { return nullptr; }

  virtual HostInfo host() = 0;
  virtual Expected<std::vector<InterfaceInfo>> interfaces() = 0;
  virtual CockpitInfo cockpit() = 0;
  /// Oldest first.
  virtual std::vector<LogLine> recent_log() = 0;
  /// Of the certificates that the configuration names. Every status and metrics request calls it.
  virtual std::vector<CertificateInfo> certificates() = 0;

 protected:
  ~Backend() = default;
};

}  // namespace mbp::web
