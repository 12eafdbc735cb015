#pragma once

#include "modbus/programming.h"
#include "routing/rules/origin.h"
#include "routing/settings.h"

/// Routing itself. The data path, the route tester and `check` all ask `bind`, so they cannot disagree.
namespace mbp::routing {

struct Question {
  const Origin& origin;
  const std::string& role;
  const Address& address;
  const modbus::Pdu& pdu;
  /// What this client has set up behind the unit that it asks for, if that belongs to dynamic routing.
  std::optional<bus::Path> dynamic_path;
  /// False asks only for the way, as if every rule on it allowed `pdu` and `role`.
  bool checks_access = true;
  /// Asks for the way to the backup, which is that of the first record that has one.
  bool takes_backup = false;
};

/// What routing decided for one request. It keeps nothing of the settings, so they can change under it.
struct Binding : Handling {
  Binding() { timeout = Milliseconds::max(); }

  Target target;
  std::optional<modbus::Failure> refusal;
  std::optional<std::size_t> ethernet_record, mbplus_record;  ///< from 0
  modbus::SessionRole session_role = modbus::SessionRole::none;
  bool has_backup = false;    ///< that this request may use
  bool is_on_backup = false;  ///< `target` is that backup
  AddressShift shift;
};

/// Something that a request crossed on its way. It points into the settings.
struct Step {
  enum class Kind { default_unit, ethernet_record, mbplus_record, dynamic, local_unit, master_port, slave_port };

  Kind kind = Kind::ethernet_record;
  std::size_t number = 0;  ///< the record, from 0; the port; or the unit
  const Policy* policy = nullptr;
  const PortSettings* port = nullptr;
  std::optional<Hop> next;         ///< where it sent the request, if it chose a way on
  const Backup* backup = nullptr;  ///< its record's, if that is the one that counts
};

using Steps = std::vector<Step>;

/// Follows a request through every table, record and port on its way, each of which must allow it. The first record
/// that matches decides, even if it then refuses. It changes nothing but `steps`, to which it adds the way.
Binding bind(const Question& question, const Settings& settings, Steps* steps = nullptr);

/// Where a request goes that all rules on its way allow.
Binding bind_any(const Origin& origin, const Address& address, const Settings& settings, Steps* steps = nullptr);
/// The same, while its backup serves.
Binding bind_any_backup(const Origin& origin, const Address& address, const Settings& settings, Steps* steps = nullptr);

const PortSettings* find_port(const Settings& settings, std::uint8_t port);
/// The listener that takes connections to `server`, or the first with that name. Null if there is none.
const ListenSettings* find_listener(const Settings& settings, Endpoint server);
const ListenSettings* find_listener(const Settings& settings, std::string_view name);

}  // namespace mbp::routing
