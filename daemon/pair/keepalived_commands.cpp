#include "daemon/pair/keepalived_commands.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <ostream>

#include "base/text.h"
#include "daemon/commands.h"

namespace mbp::daemon {
namespace {

constexpr std::string_view keepalived_template = R"(# /etc/keepalived/keepalived.conf on {own}
global_defs {{
    vrrp_version 3
    script_user {user}
    enable_script_security
    # After both hosts have been master, the network must learn again which one is.
    vrrp_higher_prio_send_advert true
    vrrp_garp_master_refresh 10
}}

# It has no weight, so a failure gives the address up. With nopreempt, a lower priority would not.
vrrp_script mbpbridge_{id}_check {{
    script "{program} keepalived check --address {address} --config {config}"
    interval 1
    timeout 3
    fall 1
    rise 1
    init_fail
}}

vrrp_instance mbpbridge_{id} {{
    # A host that comes back leaves the address where it is.
    state BACKUP
    nopreempt
    priority {priority}
    interface {interface}
    virtual_router_id {id}
    advert_int 0.5
    unicast_src_ip {own}
    unicast_peer {{
        {other}
    }}
    virtual_ipaddress {{
        {address}/{prefix}
    }}
    track_script {{
        mbpbridge_{id}_check
    }}
    notify "{program} keepalived hook --address {address} --config {config}"
}}
)";

struct KeepalivedPlan {
  Subnet shared;
  std::array<IpAddress, 2> hosts;
  std::uint32_t router_id = 1;
  std::string program;
  std::array<std::string, 2> configs;
};

/// keepalived gives a meaning to spaces, quotes and many other signs.
Expected<void> require_plain_word(std::string_view what, const std::string& text) {
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) != 0 || std::string_view{"/._-+"}.find(static_cast<char>(letter)) != std::string::npos;
  };
  if (!text.empty() && std::ranges::all_of(text, is_plain)) return {};
  return fail("{}: {} cannot stand in keepalived's file; use only letters, digits and / . _ - +", what, quote(text));
}

Expected<void> plan_addresses(const KeepalivedArguments& arguments, KeepalivedPlan& plan) {
  const auto shared = Subnet::parse(arguments.address);
  if (!shared) return fail("--address: {}", shared.error());
  if (arguments.address.find('/') == std::string::npos) {
    return fail("--address: add the network's prefix, as in {}/{}", shared->address.to_string(),
                shared->address.is_ipv6() ? 64 : 24);
  }
  plan.shared = *shared;
  for (std::size_t i = 0; i < plan.hosts.size(); ++i) {
    const auto host = IpAddress::parse(arguments.hosts.at(i));
    if (!host) return fail("--hosts: {}", host.error());
    if (*host == shared->address)
      return fail("--hosts: {} is the shared address; name the host's own", host->to_string());
    if (host->is_ipv6() != shared->address.is_ipv6()) {
      return fail("--hosts: {} is not of the same family as the shared address", host->to_string());
    }
    plan.hosts.at(i) = *host;
  }
  if (plan.hosts[0] == plan.hosts[1]) return fail("--hosts: the two addresses are the same");
  return {};
}

Expected<KeepalivedPlan> plan_keepalived(const KeepalivedArguments& arguments) {
  KeepalivedPlan plan;
  if (const auto planned = plan_addresses(arguments, plan); !planned) return unexpected(planned.error());
  plan.router_id = std::max<std::uint32_t>(plan.shared.address.bytes().back(), 1);
  if (arguments.router_id) {
    plan.router_id = parse_decimal(*arguments.router_id, 255).value_or(0);
    if (plan.router_id == 0) return fail("--router-id: {} is not a number from 1 to 255", quote(*arguments.router_id));
  }
  plan.program = std::filesystem::read_symlink("/proc/self/exe").string();
  plan.configs = {std::filesystem::absolute(arguments.configs.front()).lexically_normal().string(),
                  std::filesystem::absolute(arguments.configs.back()).lexically_normal().string()};
  for (const auto& word :
       {require_plain_word("this program's path", plan.program), require_plain_word("--config", plan.configs[0]),
        require_plain_word("--config", plan.configs[1]),
        require_plain_word("--interface", arguments.interfaces.front()),
        require_plain_word("--interface", arguments.interfaces.back()), require_plain_word("--user", arguments.user)}) {
    if (!word) return unexpected(word.error());
  }
  return plan;
}

std::string keepalived_file(const KeepalivedArguments& arguments, const KeepalivedPlan& plan, std::size_t host) {
  using namespace fmt::literals;
  const bool is_first = host == 0;
  return fmt::format(fmt::runtime(keepalived_template), "own"_a = plan.hosts.at(host).to_string(),
                     "other"_a = plan.hosts.at(1 - host).to_string(), "user"_a = arguments.user,
                     "id"_a = plan.router_id, "program"_a = plan.program, "config"_a = plan.configs.at(host),
                     "address"_a = plan.shared.address.to_string(), "prefix"_a = unsigned{plan.shared.prefix},
                     "priority"_a = is_first ? 150 : 100,
                     "interface"_a = is_first ? arguments.interfaces.front() : arguments.interfaces.back());
}

Expected<std::string> keepalived_files(const KeepalivedArguments& arguments) {
  const auto plan = plan_keepalived(arguments);
  if (!plan) return unexpected(plan.error());
  if (!arguments.only) return keepalived_file(arguments, *plan, 0) + "\n\n" + keepalived_file(arguments, *plan, 1);
  for (std::size_t host = 0; host < plan->hosts.size(); ++host) {
    if (IpAddress::parse(*arguments.only) == plan->hosts.at(host)) return keepalived_file(arguments, *plan, host);
  }
  return fail("--only: {} is neither of the two --hosts", quote(*arguments.only));
}

}  // namespace

int keepalived_files_command(const KeepalivedArguments& arguments, std::ostream& out, std::ostream& err) {
  const auto text = keepalived_files(arguments);
  if (text) out << *text;
  if (!text) err << text.error() << '\n';
  return text ? exit_done : exit_bad_input;
}

int keepalived_call_command(KeepalivedCall::Kind kind, const KeepalivedArguments& arguments, std::ostream& err) {
  const auto shared = Subnet::parse(arguments.address);
  if (!shared) {
    err << "--address: " << shared.error() << '\n';
    return exit_bad_input;
  }
  const auto answer = call_daemon(arguments.configs.front(), {kind, shared->address});
  if (!answer) err << answer.error() << '\n';
  return answer ? exit_done : exit_failed;
}

}  // namespace mbp::daemon
