#include "daemon/daemon.h"

#include "base/log.h"
#include "base/version.h"
#include "daemon/commands.h"
#include "daemon/configuration_events.h"
#include "daemon/effect_watch.h"
#include "daemon/host.h"

namespace mbp::daemon {
namespace {

void log_diagnostics(const json::Diagnostics& diagnostics) {
  for (json::Diagnostic each : diagnostics) {
    const bool is_error = std::exchange(each.severity, json::Severity::error) == json::Severity::error;
    // The log names the level itself.
    log::write(is_error ? log::Level::error : log::Level::warning, each.to_string());
  }
}

void log_outcome(const config::Store::Result& result) {
  if (!result && result.error().diagnostics.empty()) log::error("{}", result.error().message);
  log_diagnostics(result ? result->warnings : result.error().diagnostics);
}

ReloadOutcome outcome_of_reload(const config::Store::Result& result, const config::Effects& effects,
                                const std::string& summary) {
  std::string text;
  if (!result && result.error().diagnostics.empty()) text = result.error().message + "\n";
  for (const json::Diagnostic& each : result ? result->warnings : result.error().diagnostics) {
    text += each.to_string() + "\n";
  }
  if (!result) return {exit_bad_input, text + "not reloaded; the earlier configuration stays in force\n"};
  for (const config::Effect& effect : effects) {
    text += fmt::format("{}: {}\n", effect.is_warning() ? "warning" : "effect", effect.message);
  }
  return {exit_done, fmt::format("{}reloaded: {}\n", text, summary)};
}

void warn_of_descriptor_limit(const routing::Settings& settings) {
  // For devices, serial ports, the console and files.
  constexpr std::size_t spare = 64;
  if (descriptor_limit() >= settings.max_connections + spare) return;
  log::warning(
      "this process may open {} descriptors, too few for ethernet.max_connections ({}); lower that, or raise the limit "
      "with LimitNOFILE or ulimit -n",
      descriptor_limit(), settings.max_connections);
}

}  // namespace

Daemon::Daemon(const std::string& config_file, StateFolder state)
    : state_{std::move(state)}, store_{config_file, state_.history(), [this](const auto& config) {
                                         return apply(config);
                                       }} {
  record_configuration_changes(store_, data_path_);
}

Daemon::~Daemon() {
  // The console's threads may be inside a save or waiting for a transaction. These steps set them free.
  store_.close();
  journal_.stop();
  data_path_.close();
}

bool Daemon::start_routing() {
  const auto loaded = store_.load("the file, at start");
  log_outcome(loaded);
  if (!loaded) return false;
  state_.stamp();
  return true;
}

bool Daemon::start_console() {
  console_ = std::make_unique<web::Server>(backend_, state_.path());
  return open_console();
}

bool Daemon::open_console() {
  const auto in_force = store_.in_force();
  const auto& web = in_force->config->web;
  // Asked first, since an address that arrived just after the attempt would pass for a port in use.
  const bool lacks_address = web && !host_has_address(web->listen.address);
  const auto change = console_->prepare(web);
  console_awaits_address_ = lacks_address && !change;
  if (change) {
    (*change)->commit();
    return true;
  }
  log_diagnostics(config::locate(change.error(), in_force->text, store_.file()));
  // The plant needs its routing more than its console, whose network may be unplugged, or its key damaged.
  if (console_awaits_address_) {
    log::error("the bridge runs without its console until the host has the address {}",
               web->listen.address.to_string());
    return true;
  }
  if (change.error().at.starts_with("/web/listen")) return false;
  log::error("the bridge runs without its console; mend the cause, then reload");
  return true;
}

void Daemon::serve(const Signals& signals) {
  log::info("mbpbridge {} is ready: {}", version(), summary());
  do_chores();
  manager_.ready(status());

  for (auto request = Signals::Request::none; request != Signals::Request::stop;
       request = signals.wait(chore_interval)) {
    if (request == Signals::Request::reload) reload();
    do_chores();
  }
  manager_.stopping();
  pair_.note_stopping();
  store_.close();
  finish_requests(signals);
  log::info("stopped");
}

Expected<void, config::ApplyError> Daemon::apply(const std::shared_ptr<const config::Config>& config) {
  std::unique_ptr<web::Server::Change> console_change;
  if (console_) {
    auto prepared = console_->prepare(config->web);
    if (prepared) {
      console_change = std::move(*prepared);
    } else if (console_->url().empty() && config->web == store_.in_force()->config->web) {
      // A console that has been down since the start must not hold up a change of routes.
      log::error("the console is still down: {}", prepared.error().message);
    } else {
      return unexpected(prepared.error());
    }
  }

  if (!store_.in_force()) pair_.start(*config);
  Expected<void, config::ApplyError> applied = unexpected(config::ApplyError{"", "the bridge is stopping"});
  data_path_.with_bridge([&](routing::Bridge& bridge) {
    applied = bridge.apply({config, &config->bridge}).map_error(config::ApplyError::from);
    if (applied) bridge.feed_journal(config->journal.enabled);
  });
  if (applied) journal_.configure(config->journal);
  if (applied && console_change) {
    console_awaits_address_ = false;
    console_change->commit();
  }
  return applied;
}

void Daemon::reload() {
  manager_.reloading();
  // Before the file is read, so that each of them is told about a file at least as new as their own edit.
  const std::vector<MessageSocket> waiting = reload_socket_.take_waiting();
  EffectWatch watch{data_path_, store_};
  const auto loaded = store_.load("the file, on reload");
  log_outcome(loaded);
  const config::Effects effects = loaded ? watch.effects_of(*loaded, std::nullopt) : config::Effects{};
  for (const config::Effect& effect : effects) {
    log::write(effect.is_warning() ? log::Level::warning : log::Level::info, "with this reload, " + effect.message);
  }
  notice_configuration();
  pair_.notice_configuration();
  last_reload_failed_ = !loaded;
  if (loaded) {
    log::info("reloaded {}: {}", store_.file(), summary());
  } else {
    log::error("{} was not reloaded, and the earlier configuration stays in force", store_.file());
  }
  manager_.ready(status());
  ReloadSocket::answer(waiting, outcome_of_reload(loaded, effects, summary()));
}

void Daemon::notice_configuration() {
  const auto in_force = store_.in_force();
  if (std::exchange(noticed_etag_, in_force->etag) == in_force->etag) return;
  last_reload_failed_ = false;
  warn_of_descriptor_limit(in_force->config->bridge);
}

void Daemon::open_console_if_its_address_came() {
  // While the console is down, only this thread changes the configuration.
  if (!console_awaits_address_) return;
  const auto in_force = store_.in_force();
  const auto& web = in_force->config->web;
  if (!web || !host_has_address(web->listen.address)) return;
  open_console();
  if (const std::string url = console_->url(); !url.empty()) log::info("the console is at {} now", url);
}

void Daemon::do_chores() {
  notice_configuration();
  pair_.notice_configuration();
  open_console_if_its_address_came();
  manager_.show(status());
  const auto renewed = store_.renew_certificates();
  if (!renewed) {
    log::warning("the certificates that were loaded earlier stay in use: {}", renewed.error());
  } else if (*renewed) {
    log::info("the certificates that changed on disk are in use now");
  }
  calendar_.check(store_.in_force()->certificates, std::chrono::steady_clock::now(), std::chrono::system_clock::now());
  // What a flood of requests took, the allocator would keep for ever.
  release_free_memory();
}

void Daemon::finish_requests(const Signals& signals) {
  log::info("stopping, once the requests in flight have been answered");
  const TimePoint deadline = std::chrono::steady_clock::now() + drain_limit;
  const std::future<void> drained = data_path_.drain();
  while (drained.wait_for(20ms) != std::future_status::ready) {
    if (std::chrono::steady_clock::now() < deadline && signals.wait(0s) != Signals::Request::stop) continue;
    std::size_t open = 0;
    data_path_.with_bridge([&](routing::Bridge& bridge) {
      open = bridge.totals().open_requests;
      bridge.feed_journal(false);  // which records the open writes as unknown
    });
    log::warning("gave up waiting; requests left without an answer: {}", open);
    return;
  }
}

std::string Daemon::status() const {
  return (last_reload_failed_ ? "The last reload failed; the log says why. " : "") + summary();
}

std::string Daemon::summary() const {
  const auto in_force = store_.in_force();
  std::string addresses;
  for (const routing::ListenSettings& listen : in_force->config->bridge.listen) {
    addresses +=
        fmt::format("{}{}{}", addresses.empty() ? "" : ", ", listen.endpoint.to_string(), listen.tls ? " (TLS)" : "");
  }
  const std::string url = console_->url();
  const std::string role = in_force->config->redundancy ? fmt::format("{}; ", name_of(pair_.role())) : "";
  return fmt::format("{}{}; {}", role, addresses.empty() ? "no Modbus TCP server" : "Modbus TCP on " + addresses,
                     url.empty() ? "no console" : "console at " + url);
}

}  // namespace mbp::daemon
