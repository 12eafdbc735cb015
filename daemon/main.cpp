#include <CLI/CLI.hpp>
#include <iostream>

#include "base/version.h"
#include "daemon/backup/commands.h"
#include "daemon/commands.h"
#include "daemon/offline_commands.h"
#include "daemon/pair/keepalived_commands.h"
#include "daemon/script_command.h"
#include "daemon/survey_command.h"
#include "scripting/process.h"

namespace mbp::daemon {
namespace {

/// Each `add_` method declares one command, which runs when the whole line has been parsed.
class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", "mbpbridge " + std::string{version()});
    app_.require_subcommand(0, 1);
    add_run();
    add_reload();
    add_demo();
    add_check();
    add_route();
    add_survey();
    add_script();
    add_mstr_paths();
    add_defaults();
    add_schema();
    add_csv();
    add_keepalived();
    add_backup();
    add_restore();
    add_passwd();
  }

  int execute(int argc, char** argv) {
    try {
      app_.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      return app_.exit(error) == 0 ? exit_done : exit_bad_input;
    }
    if (app_.get_subcommands().empty()) {
      std::cerr << app_.help();
      return exit_bad_input;
    }
    if (std::cout.flush() || status_ != exit_done) return status_;
    std::cerr << "cannot write to standard output\n";
    return exit_failed;
  }

 private:
  void add_config_option(CLI::App* command) {
    command->add_option("--config", config_, "The configuration")->type_name("FILE")->required();
  }

  void add_run() {
    CLI::App* run = app_.add_subcommand("run", "Run the bridge in the foreground. SIGTERM stops it, SIGHUP reloads it");
    add_config_option(run);
    run->add_option("--state-dir", state_dir_, "Where history, passwords and tokens are kept (default: FILE.state)")
        ->type_name("DIR");
    run->callback([this] { status_ = run_command(config_, state_dir_); });
  }

  void add_reload() {
    CLI::App* reload =
        app_.add_subcommand("reload", "Have the running bridge read its file again, and say how that went");
    reload->add_option("FILE", config_, "The configuration that it was started with")->type_name("")->required();
    reload->callback([this] { status_ = reload_command(config_); });
  }

  void add_demo() {
    CLI::App* demo = app_.add_subcommand("demo", "Run the bridge with a simulated plant and a device, on 127.0.0.1");
    const auto port = CLI::Range(1, 65535).description("");
    demo->add_option("--modbus-port", modbus_port_, "For Modbus TCP clients (default: 1502)")
        ->type_name("PORT")
        ->check(port);
    demo->add_option("--web-port", web_port_, "For the console (default: 8080)")->type_name("PORT")->check(port);
    demo->callback([this] { status_ = demo_command(modbus_port_, web_port_); });
  }

  void add_check() {
    CLI::App* check = app_.add_subcommand("check", "List a configuration's errors and warnings");
    check->add_option("FILE", config_, "The configuration")->type_name("")->required();
    check->add_flag("--print", print_, "Write its normal form");
    check->callback([this] { status_ = check_command(config_, print_, std::cout, std::cerr); });
  }

  void add_route() {
    CLI::App* route = app_.add_subcommand("route", "Show where a request would go, and why. Sends nothing");
    add_config_option(route);
    route->add_option("--unit", route_.unit, "The unit id of a request from Ethernet")->type_name("N");
    route->add_option("--source", route_.source, "The address that it comes from")->type_name("IP");
    route->add_option("--path", route_.path, "The path of a request from MB+")->type_name("A.B.C.D.E");
    route->add_option("--listener", route_.listener, "The listener that it comes to (default: the first)")
        ->type_name("NAME");
    route->add_option("--serial", route_.serial, "In place of --source: the port of a serial master")->type_name("N");
    route->add_option("--pdu", route_.pdu, "A request to hold against the rules on the way")->type_name("HEX");
    route->add_option("--role", route_.role, "With --pdu: the role in the client's certificate")->type_name("NAME");
    route->add_flag("--json", route_.json, "Answer in JSON");
    route->callback([this] {
      route_.config = config_;
      status_ = route_command(route_, std::cout, std::cerr);
    });
  }

  void add_survey() {
    CLI::App* survey = app_.add_subcommand("survey", "Report who polls and writes what, from a capture. Sends nothing");
    survey->add_option("CAPTURE", survey_.capture, "A pcap or pcapng file, or - for standard input")
        ->type_name("")
        ->required();
    CLI::Option* config =
        survey->add_option("--config", survey_.config, "Also say whether this configuration would carry the traffic");
    config->type_name("FILE");
    survey->add_option("--gateway", survey_.gateway, "The server that the bridge replaces (default: the busiest)")
        ->type_name("IP")
        ->needs(config);
    survey->add_option("--port", survey_.ports, "A port that servers listen on; may be repeated (default: 502)")
        ->type_name("PORT")
        ->allow_extra_args(false)
        ->check(CLI::Range(1, 65535).description(""));
    survey->add_flag("--json", survey_.json, "Answer in JSON");
    survey->callback([this] { status_ = survey_command(survey_); });
  }

  void add_script() {
    CLI::App* script = app_.add_subcommand("script", "Run a port's script against recorded bytes. Sends nothing");
    script->add_option("SCRIPT", script_.script, "The Lua file")->type_name("")->required();
    script->add_option("RECORDING", script_.recording, "What the instrument sent, or - for standard input")
        ->type_name("");
    script->add_option("--interval", script_.interval_ms, "The time between its pieces (default: 100)")
        ->type_name("MS")
        ->check(CLI::Range(1, 60'000).description(""));
    script->add_option("--piece", script_.piece_size, "The bytes in each piece (default: up to CR, LF or ETX)")
        ->type_name("N")
        ->check(CLI::Range(1, 4096).description(""));
    script->add_option("--write", script_.writes, "A client's write, as MS:ADDRESS=VALUE; may be repeated")
        ->type_name("WRITE")
        ->allow_extra_args(false);
    script->add_option("--reply", script_.replies, "The reply to its next request; may be repeated")
        ->type_name("HEX")
        ->allow_extra_args(false);
    script->add_option("--until", script_.until_ms, "When to stop (default: a second after the last input)")
        ->type_name("MS");
    script->callback([this] { status_ = script_command(script_); });
  }

  void add_mstr_paths() {
    CLI::App* paths =
        app_.add_subcommand("mstr-paths", "Print the MSTR paths and records for requests through a serial gateway");
    add_config_option(paths);
    paths->add_option("PATH", mstr_.paths, "The paths that the PLCs use now (default: all that the table takes)")
        ->type_name("");
    paths->add_option("--via", mstr_.via, "The Bridge Plus nodes between the PLCs and the bridge")->type_name("A.B");
    paths->add_option("--old-node", mstr_.old_node, "The node that the paths lead to now (default: mbplus.node)")
        ->type_name("N");
    paths->add_option("--gateway", mstr_.gateway, "The gateway's node (default: that of the inbound lines)")
        ->type_name("N");
    paths->add_option("--port", mstr_.port, "The gateway's port (default: those of the inbound lines)")->type_name("N");
    paths->callback([this] {
      mstr_.config = config_;
      status_ = mstr_paths_command(mstr_, std::cout, std::cerr);
    });
  }

  void add_defaults() {
    CLI::App* defaults = app_.add_subcommand("defaults", "Print a whole configuration with the factory routes");
    defaults->add_option("--subnet", subnet_, "Where the Ethernet devices are (default: 192.168.0)")
        ->type_name("A.B.C");
    defaults->add_flag("--explicit", explicit_records_, "One record for each destination");
    defaults->callback([this] { status_ = defaults_command(subnet_, explicit_records_, std::cout, std::cerr); });
  }

  void add_schema() {
    app_.add_subcommand("schema", "Print the configuration's JSON Schema")->callback([this] {
      status_ = schema_command(std::cout, std::cerr);
    });
  }

  void add_csv() {
    CLI::App* csv = app_.add_subcommand("csv", "Move a table to or from a spreadsheet")->require_subcommand(1);
    CLI::App* to_csv = csv->add_subcommand("export", "Print a table as CSV");
    CLI::App* from_csv = csv->add_subcommand("import", "Print the configuration with a table replaced from CSV");
    for (CLI::App* command : {to_csv, from_csv}) {
      add_config_option(command);
      command->add_option("--table", csv_.table, "ethernet_to_mbplus, mbplus_to_ethernet or lookup")
          ->type_name("TABLE")
          ->required();
    }
    from_csv->add_option("CSV", csv_.csv, "The file, or - for standard input")->type_name("")->required();
    from_csv->add_flag("--write", csv_.write, "Replace the configuration, keeping the old one as FILE.bak");
    to_csv->callback([this] { status_ = csv_export_command(config_, csv_.table, std::cout, std::cerr); });
    from_csv->callback([this] {
      csv_.config = config_;
      status_ = csv_import_command(csv_, std::cout, std::cerr);
    });
  }

  void add_keepalived() {
    CLI::App* group = app_.add_subcommand("keepalived", "For a pair of bridges")->require_subcommand(1);
    CLI::App* files = group->add_subcommand("files", "Print both hosts' keepalived.conf");
    CLI::App* check = group->add_subcommand("check", "For keepalived: fail if the peer should have the address");
    CLI::App* hook = group->add_subcommand("hook", "For keepalived: be active if this host has the address");
    for (CLI::App* command : {files, check, hook}) {
      command->add_option("--address", keepalived_.address, "The shared address")
          ->type_name(command == files ? "IP/PREFIX" : "IP")
          ->required();
      command->add_option("--config", keepalived_.configs, "As the bridge is run with (default: the installed one)")
          ->type_name("FILE")
          ->expected(1, command == files ? 2 : 1);
    }
    files->add_option("--hosts", keepalived_.hosts, "The two hosts' own addresses")
        ->type_name("IP")
        ->expected(2)
        ->required();
    files->add_option("--interface", keepalived_.interfaces, "The network interface of both hosts, or of each")
        ->type_name("NAME")
        ->expected(1, 2)
        ->required();
    files->add_option("--only", keepalived_.only, "Print only this host's file")->type_name("IP");
    files->add_option("--user", keepalived_.user, "The user that runs the bridge (default: mbpbridge)")
        ->type_name("NAME");
    files->add_option("--router-id", keepalived_.router_id, "VRRP's id, 1 to 255 (default: the address's last byte)")
        ->type_name("N");
    files->callback([this] { status_ = keepalived_files_command(keepalived_, std::cout, std::cerr); });
    check->callback([this] { status_ = keepalived_call_command(KeepalivedCall::Kind::check, keepalived_, std::cerr); });
    hook->callback([this] { status_ = keepalived_call_command(KeepalivedCall::Kind::hook, keepalived_, std::cerr); });
  }

  void add_backup_places(CLI::App* command) {
    command->add_option("ARCHIVE", backup_.archive, "The backup, a .tar.gz")->type_name("")->required();
    command->add_option("--config", backup_.config, "The configuration (default: /etc/mbpbridge/config.json)")
        ->type_name("FILE");
    command->add_option("--state-dir", backup_.state_dir, "The state folder (default: that configuration's)")
        ->type_name("DIR");
  }

  void add_backup() {
    CLI::App* command = app_.add_subcommand("backup", "Put a bridge's configuration, files and state into one file");
    add_backup_places(command);
    command->add_flag("--force", backup_.force, "Replace ARCHIVE if it exists");
    command->callback([this] { status_ = backup::backup_command(backup_); });
  }

  void add_restore() {
    CLI::App* command = app_.add_subcommand("restore", "Check a backup, and unpack it for a bridge that is stopped");
    add_backup_places(command);
    command->add_flag("--force", backup_.force, "Replace what is there, and keep that in the state folder");
    command->add_flag("--outside", backup_.outside, "Also write files that the configuration names outside its folder");
    command->add_flag("--dry-run", backup_.dry_run, "Only check the backup, and list what would be written");
    command->callback([this] { status_ = backup::restore_command(backup_); });
  }

  void add_passwd() {
    CLI::App* passwd = app_.add_subcommand("passwd", "Set a console password, from a prompt or standard input");
    passwd->add_option("--state-dir", state_dir_, "The bridge's state folder")->type_name("DIR")->required();
    passwd->add_option("USER", user_, "admin or guest")
        ->type_name("")
        ->required()
        ->check(CLI::IsMember({"admin", "guest"}).description(""));
    passwd->callback([this] { status_ = passwd_command(state_dir_, user_); });
  }

  CLI::App app_{"A bridge between Modbus Plus and Modbus TCP.", "mbpbridge"};
  int status_ = exit_done;

  std::string config_;
  std::string state_dir_;
  std::string user_;
  std::string subnet_ = "192.168.0";
  std::uint16_t modbus_port_ = 1502;
  std::uint16_t web_port_ = 8080;
  bool print_ = false;
  bool explicit_records_ = false;
  RouteArguments route_;
  SurveyArguments survey_;
  ScriptArguments script_;
  MstrPathsArguments mstr_;
  KeepalivedArguments keepalived_;
  CsvImportArguments csv_;
  backup::Arguments backup_;
};

}  // namespace
}  // namespace mbp::daemon

int main(int argc, char** argv) {
  try {
    if (argc == 2 && std::string_view{argv[1]} == mbp::scripting::process_command) mbp::scripting::run_as_process();
    return mbp::daemon::CommandLine{}.execute(argc, argv);
  } catch (const std::exception& error) {
    std::cerr << "mbpbridge: " << error.what() << '\n';
    return mbp::daemon::exit_failed;
  }
}
