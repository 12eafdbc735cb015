#include <CLI/CLI.hpp>
#include <csignal>

#include "base/version.h"
#include "tools/mbpctl/commands.h"
#include "tools/mbpctl/error.h"

namespace mbp::ctl {
namespace {

void add_common_options(CLI::App& app, Invocation& typed) {
  ClientOptions& options = typed.connection;
  app.set_version_flag("--version", "mbpctl " + std::string{version()});
  app.add_flag("--json", typed.json, "Answer in JSON");
  app.add_option("--url", options.url, "The console (default: http://127.0.0.1:8080)")->envname("MBPCTL_URL");
  app.add_option("--token-file", options.token_file, "A file with a token; or set MBPCTL_TOKEN");
  app.add_option("--user", options.user, "Log in as admin or guest, with a password from a prompt");
  app.add_option("--password-file", options.password_file, "A file with the password; or set MBPCTL_PASSWORD");
  CLI::Option* ca_file =
      app.add_option("--ca-file", options.ca_file, "Trust this certificate or authority")->envname("MBPCTL_CA_FILE");
  app.add_option("--fingerprint", options.fingerprint, "Trust the certificate with this SHA-256")
      ->envname("MBPCTL_FINGERPRINT")
      ->excludes(ca_file);
}

void add_argument(CLI::App& app, const Argument& argument, Invocation& typed) {
  const auto keep = [&typed, name = argument.name](const std::vector<std::string>& values) {
    typed.arguments[name] = values;
    return true;
  };
  if (argument.kind == Argument::Kind::flag) {
    app.add_flag_callback(
        argument.name, [keep] { keep({"true"}); }, argument.help);
    return;
  }
  CLI::Option* option =
      app.add_option(argument.name, keep, argument.help)->required(argument.kind != Argument::Kind::optional);
  if (argument.name.starts_with('-')) option->type_name("VALUE");
  if (argument.kind == Argument::Kind::list) option->expected(1, -1)->allow_extra_args();
}

Exit run(int argc, char** argv) {
  CLI::App app{"The terminal console of mbpbridge, and a Modbus TCP client.", "mbpctl"};
  Invocation typed;
  std::function<void(Invocation&)> chosen;
  app.fallthrough()->require_subcommand(0, 1);
  add_common_options(app, typed);

  for (const auto& group : {watch_commands(), journal_commands(), modbus_commands(), config_commands(),
                            admin_commands(), host_commands()}) {
    for (const Command& command : group) {
      const std::size_t space = command.name.find(' ');
      CLI::App* parent = space == std::string::npos ? &app : app.get_subcommand(command.name.substr(0, space));
      CLI::App* parser = parent->add_subcommand(command.name.substr(space + 1), command.help);
      for (const Argument& argument : command.arguments) add_argument(*parser, argument, typed);
      if (command.run) {
        parser->callback([&chosen, action = command.run] { chosen = action; });
      } else {
        parser->require_subcommand(1);
      }
    }
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? Exit::done : Exit::bad_input;
  }
  if (!chosen) {
    fmt::print(stderr, "{}", app.help());
    return Exit::bad_input;
  }
  chosen(typed);
  return Exit::done;
}

}  // namespace
}  // namespace mbp::ctl

int main(int argc, char** argv) {
  namespace ctl = mbp::ctl;
  std::signal(SIGPIPE, SIG_IGN);
  try {
    return static_cast<int>(ctl::run(argc, argv));
  } catch (const std::exception& error) {
    fmt::print(stderr, "mbpctl: {}\n", ctl::printable_lines(error.what()));
    const auto* known = dynamic_cast<const ctl::Error*>(&error);
    return static_cast<int>(known != nullptr ? known->status() : ctl::Exit::failed);
  }
}
