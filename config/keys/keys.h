#pragma once

#include <map>

#include "config/config.h"
#include "config/keys/form.h"

/// Every key of the configuration, with its range and description.
namespace mbp::config {

/// A configuration whose tables are still plain lists.
struct Draft {
  Config config;
  std::vector<routing::EthernetRecord> ethernet;
  std::vector<routing::MbplusRecord> mbplus;
  std::vector<routing::LookupEntry> lookup;

  static Draft of(const Config& config);
  Config finish() &&;
};

/// The keys of the whole file.
void describe(Form& form, Draft& draft);

// Its parts.

/// Which serial devices are taken, and by what.
using DeviceOwners = std::map<std::string, std::string>;

void describe_mbplus(Form& form, routing::Settings& settings, DeviceOwners& owners);
void describe_serial_ports(Form& form, routing::Settings& settings, DeviceOwners& owners);
void describe_redundancy(Form& form, std::optional<RedundancySettings>& redundancy);
void describe_routes(Form& form, Draft& draft);
void describe_mbplus_record(Form& form, routing::MbplusRecord& record);
void describe_journal(Form& form, JournalSettings& journal);
void describe_lookup(Form& form, std::vector<routing::LookupEntry>& entries);
/// The keys that say where a record of the table for `side` leads.
void describe_destination(Form& form, routing::DestinationPattern& to, routing::Side side);
/// The keys "backup" and "registers", which come last in a record, as their columns do.
void describe_backup(Form& form, std::optional<routing::Backup>& backup, routing::Side side);
void describe_registers(Form& form, std::optional<routing::RegisterEntries>& registers);
bool describe_host(Form& form, routing::Host& host);
/// The keys of every record that tell the engine how to treat a request. The route tester shows them all.
void describe_handling(Form& form, routing::Handling& handling);
/// Who may use something that Ethernet clients reach, and how.
void describe_access(Form& form, routing::SourceFilter& source, routing::Policy& policy);

/// The keys that every serial line has. `owner` names the line in messages.
void describe_line(Form& form, modbus::LineSettings& line, const std::string& owner, DeviceOwners& owners,
                   bool carries_modbus = true);
/// How long the bridge waits for the slaves of a line on which it is master.
void describe_reply_times(Form& form, modbus::LineSettings& line);
void describe_replies(Form& form, modbus::Replies& replies);
/// Notes that `owner` uses the device at the current place; an error there if another already does.
void claim_device(Form& form, const std::string& device, const std::string& owner, DeviceOwners& owners);

}  // namespace mbp::config
