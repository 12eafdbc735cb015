#include <filesystem>
#include <set>

#include "base/text.h"
#include "config/keys/keys.h"
#include "config/keys/values.h"

namespace mbp::config {
namespace {

using routing::Attached;

constexpr std::string_view terminal_server_scheme = "tcp://";
constexpr Form::Range port_numbers{1, 255};
constexpr Form::Range slave_addresses{1, 255};

bool describe_line_device(Form& form, modbus::LineSettings& line) {
  const auto parse = [&](std::string_view written) -> Expected<void> {
    const std::string text{trim(written)};
    if (text.empty()) return fail("this is empty; name a device, such as /dev/ttyUSB0");
    if (!to_lower(text).starts_with(terminal_server_scheme)) {
      if (text.find("://") != std::string::npos) return fail("{} is neither a device nor tcp://HOST:PORT", quote(text));
      line.tty.device = FilePath::resolve(text, form.holding_file());
      return {};
    }
    return HostAndPort::parse(text.substr(terminal_server_scheme.size()), std::nullopt).map([&](HostAndPort server) {
      line.terminal_server = {std::move(server.host), server.port};
    });
  };
  return form.text(line.terminal_server ? line.name() : line.tty.device.written, parse, Form::Text::only);
}

bool describe_source(Form& form, scripting::Source& source) {
  if (!describe_file(form, source.path, source.text)) return false;
  // An error quotes the file, which must therefore not be just any that the bridge can read.
  const auto fault = to_lower(source.path.written).ends_with(".lua")
                         ? scripting::find_fault(source.text)
                         : scripting::Fault{0, "a script's name must end with .lua"};
  if (fault) form.error(fault->to_string(source.path.written));
  return !fault;
}

void describe_script(Form& form, routing::PortSettings& port) {
  form.key({"script", "Script", "For an attached script: its Lua file.", Key::Use::optional, "scale.lua"});
  form.optional(port.script, [&](scripting::Source& source) { return describe_source(form, source); });
  if (port.attached == Attached::script && !form.given()) {
    form.error_at("attached", R"(name the script's file too, as in "script": "scale.lua")");
  }
}

void describe_master_keys(Form& form, routing::PortSettings& port) {
  form.key({"silent_on_timeout", "Silent on timeout", "For an attached master: no reply in place of exception 0B."})
      .flag(port.silent_on_timeout);
  form.key({"program_timeout_ms", "Programming timeout",
            "For an attached master: how long its programming session may idle. Absent: mbplus.program_idle_s."})
      .number(port.program_timeout, {100, 86'400'000});
}

void describe_slave_keys(Form& form, routing::PortSettings& port) {
  form.key({"default_slave", "Default slave", "For attached slaves: who slave 0 is. Absent on a slave port: 1."})
      .number(port.default_slave, slave_addresses);
  form.key(
          {"modem_booster", "Modem booster", "For attached slaves: function 126 travels as 13, and is polled with 14."})
      .flag(port.line.modem_booster);
  describe_replies(form, port.line.replies);
}

void describe_network_keys(Form& form, routing::PortSettings& port) {
  form.key({"broadcast", "Broadcasts", "For a network: slave 0 is a broadcast, for functions 5, 6, 15 and 16."})
      .flag(port.broadcast);
  if (port.broadcast && port.default_slave) form.error("slave 0 cannot be both a broadcast and the default_slave");
  form.key({"turnaround_ms", "Turnaround", "For a network: the pause after a broadcast."})
      .number(port.line.turnaround, {0, 60'000});
}

void describe_port(Form& form, routing::PortSettings& port, bus::NodeAddress node, std::set<std::uint8_t>& numbers,
                   DeviceOwners& owners) {
  form.key({"port", "Port", "Its number in paths, as in 0.port.slave.", Key::Use::required});
  if (form.number(port.port, port_numbers) && !numbers.insert(port.port).second) {
    form.error(fmt::format("an earlier entry is port {} too; give each its own number", port.port));
  }
  form.key({"attached", "Attached", "What is at the other end of the line."});
  if (form.word(port.attached, {"master", "silent_master", "slave", "network", "script"}) &&
      port.attached == Attached::slave) {
    port.default_slave = 1;
  }
  const bool has_script = port.attached == Attached::script;
  form.only_if(has_script, R"(this applies only with "attached": "script")", [&] { describe_script(form, port); });
  describe_line(form, port.line, fmt::format("serial port {}", port.port), owners, !has_script);
  describe_reply_times(form, port.line);
  form.key({"read_only", "Read-only", "Refuse every request through this port that is not known to be harmless."})
      .flag(port.read_only);

  form.key({"map", "Address map", "For an attached master: paths by slave address, ahead of the standard conversion.",
            Key::Use::optional, "8.0.0.0.0"});
  form.map(port.map, slave_addresses, slave_addresses.highest, [&](Form& item, routing::Route& route) {
    item.parsed(route, route.to_string(), [&](std::string_view text) { return routing::Route::parse(text, node); });
  });
  form.only_if(port.has_master() || has_script, "this applies only where a master, silent_master or script is attached",
               [&] {
                 form.key({"priority", "Priority", "For an attached master or script: 1 is served first, 4 last."})
                     .number(port.priority, {1, 4});
               });
  form.only_if(port.has_master(), "this applies only where a master or silent_master is attached",
               [&] { describe_master_keys(form, port); });
  form.only_if(!port.has_master() && !has_script, "this applies only where a slave or network is attached",
               [&] { describe_slave_keys(form, port); });
  form.only_if(port.attached == Attached::network, "this applies only where a network is attached",
               [&] { describe_network_keys(form, port); });
}

}  // namespace

void claim_device(Form& form, const std::string& device, const std::string& owner, DeviceOwners& owners) {
  // A link under /dev/serial/by-id and its target are one device.
  std::error_code failed;
  const bool is_file = !device.starts_with(terminal_server_scheme);
  const std::string real =
      is_file ? std::filesystem::weakly_canonical(std::filesystem::absolute(device, failed), failed).string() : device;
  const auto [entry, is_new] = owners.emplace(failed ? device : real, owner);
  if (!is_new) form.error(fmt::format("{} already uses {}; a line has one owner", entry->second, quote(entry->first)));
}

void describe_line(Form& form, modbus::LineSettings& line, const std::string& owner, DeviceOwners& owners,
                   bool carries_modbus) {
  const auto for_modbus = [&](const std::function<void()>& keys) {
    form.only_if(carries_modbus, "a script gets its line's bytes as they are", keys);
  };
  io::TtySettings& tty = line.tty;
  form.key({"device", "Device", "A serial device, or a terminal server as tcp://HOST:PORT.", Key::Use::required,
            "/dev/ttyUSB0"});
  if (describe_line_device(form, line)) claim_device(form, line.name(), owner, owners);
  for_modbus([&] { form.key({"mode", "Mode", "The framing on the line."}).word(line.mode, {"rtu", "ascii"}); });
  form.key({"baud", "Baud rate", "The line's speed."})
      .number(tty.baud, {io::baud_rates.front(), io::baud_rates.back(), io::baud_rates});
  form.key({"data_bits", "Data bits", "RTU needs 8."}).number(tty.data_bits, {7, 8});
  if (carries_modbus && line.mode == modbus::SerialMode::rtu && tty.data_bits != 8) {
    form.error(R"(RTU needs 8 data bits; 7 go with "mode": "ascii")");
  }
  if (line.mode == modbus::SerialMode::ascii && !form.given()) {
    form.warn_at("mode",
                 R"(ASCII normally has 7 data bits, and the default is 8; set "data_bits" as the device has it)");
  }
  form.key({"parity", "Parity", "The parity bit."}).word(tty.parity, {"none", "even", "odd"});
  form.key({"stop_bits", "Stop bits", "The stop bits after each character."}).number(tty.stop_bits, {1, 2});
  form.only_if(!line.terminal_server, "a terminal server drives its own transmitter", [&] {
    form.key({"rs485", "RS-485 direction", "Let the kernel switch the transmitter on and off."}).flag(tty.rs485);
  });
  for_modbus([&] {
    form.key({"echo", "Echo", "The adapter hears what it sends, and the bridge strips that."}).flag(line.echo);
    form.only_if(line.mode == modbus::SerialMode::rtu, "this applies only to RTU", [&] {
      form.key({"gap_ms", "Gap time", "For RTU: the longest pause inside a frame."}).number(line.gap, {1, 10'000});
    });
  });
}

void describe_reply_times(Form& form, modbus::LineSettings& line) {
  form.key({"timeout_ms", "Timeout",
            "How long the bridge waits for a reply to start; with a master or script attached, how long it tries a "
            "request."})
      .number(line.timeout, {10, 300'000});
  form.key({"late_reply_ms", "Late reply", "How long a slave that timed out is left alone."})
      .number(line.late_reply, {0, 60'000});
}

void describe_replies(Form& form, modbus::Replies& replies) {
  form.key({"replies", "Replies",
            "Lenient: one request at a time, and whatever well-formed reply with its function follows is the answer."})
      .word(replies, {"strict", "lenient"});
}

void describe_serial_ports(Form& form, routing::Settings& settings, DeviceOwners& owners) {
  std::set<std::uint8_t> numbers;
  form.key({"serial", "Serial ports", "Serial lines, each with a master, slaves or a script attached."})
      .objects(settings.serial, port_numbers.highest, [&](Form& keys, routing::PortSettings& port) {
        describe_port(keys, port, settings.mbplus.node, numbers, owners);
      });
}

}  // namespace mbp::config
