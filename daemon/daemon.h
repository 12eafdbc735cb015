#pragma once

#include <atomic>
#include <memory>
#include <string>

#include "config/store/store.h"
#include "daemon/backend.h"
#include "daemon/calendar_watch.h"
#include "daemon/data_path.h"
#include "daemon/reload.h"
#include "daemon/service_manager.h"
#include "daemon/signals.h"
#include "daemon/state_folder.h"
#include "journal/journal.h"
#include "web/server.h"

namespace mbp::daemon {

/// The running program: the data path, the store and the console, wired together. It belongs to the main thread, which
/// does all that may wait for a disk.
class Daemon {
 public:
  /// How long a stop waits for requests in flight.
  static constexpr Seconds drain_limit{10};
  /// How often certificates, the clock and the status are looked at, and free memory is given back.
  static constexpr Seconds chore_interval{2};

  Daemon(const std::string& config_file, StateFolder state);
  ~Daemon();

  // The start has two steps, so that Modbus never waits for a first password or key to be made.
  // Each returns false after it has logged why not.
  bool start_routing();
  bool start_console();

  /// Lets `mbpbridge reload` find this daemon, and learn how its reload went.
  void answer_reloads() { reload_socket_.open(store_.file()); }
  /// Until a signal says to stop, and the requests in flight have been answered.
  void serve(const Signals& signals);

 private:
  Expected<void, config::ApplyError> apply(const std::shared_ptr<const config::Config>& config);
  bool open_console();
  void open_console_if_its_address_came();
  void reload();
  /// Catches up with a change, which may have been a save on another thread.
  void notice_configuration();
  void do_chores();
  void finish_requests(const Signals& signals);
  /// For `systemctl status`.
  std::string status() const;
  std::string summary() const;

  StateFolder state_;
  ServiceManager manager_;
  DataPath data_path_{manager_};
  journal::Journal journal_{state_.path(), [this](const auto& action) { return data_path_.with_bridge(action); }};
  config::Store store_;
  Pair pair_{data_path_, store_};
  Backend backend_{data_path_, store_, pair_, &journal_};
  CalendarWatch calendar_;
  ReloadSocket reload_socket_;
  /// Null until `start_console`.
  std::unique_ptr<web::Server> console_;
  std::atomic<bool> console_awaits_address_ = false;
  bool last_reload_failed_ = false;
  std::string noticed_etag_;
};

}  // namespace mbp::daemon
