#include "daemon/interfaces.h"

#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <array>
#include <sstream>

#include "base/bytes.h"
#include "base/files.h"
#include "base/text.h"

namespace mbp::daemon {
namespace {

/// Empty if the interface has gone, or its driver does not say.
std::optional<ifreq> ask_interface(const Descriptor& socket, const std::string& name, unsigned long question,
                                   void* data = nullptr) {
  ifreq request{};
  name.copy(request.ifr_name, IFNAMSIZ - 1);
  request.ifr_data = static_cast<char*>(data);
  return ::ioctl(socket.get(), question, &request) == 0 ? std::optional{request} : std::nullopt;
}

void add_link_details(const Descriptor& socket, web::InterfaceInfo& interface) {
  using Link = web::InterfaceInfo::Link;
  if (const auto answer = ask_interface(socket, interface.name, SIOCGIFFLAGS)) {
    const int flags = answer->ifr_flags;
    interface.link = (flags & IFF_UP) == 0 ? Link::off : (flags & IFF_RUNNING) == 0 ? Link::down : Link::up;
    interface.loopback = (flags & IFF_LOOPBACK) != 0;
  }
  if (const auto answer = ask_interface(socket, interface.name, SIOCGIFMTU)) interface.mtu = answer->ifr_mtu;
  const auto hardware = ask_interface(socket, interface.name, SIOCGIFHWADDR);
  if (hardware && hardware->ifr_hwaddr.sa_family == ARPHRD_ETHER) {
    interface.mac =
        to_lower(to_hex({reinterpret_cast<const std::uint8_t*>(hardware->ifr_hwaddr.sa_data), ETH_ALEN}, ":"));
  }
  // Without a link, many drivers tell what they had last, or would like to have.
  ethtool_cmd settings{.cmd = ETHTOOL_GSET};
  if (interface.link != Link::up || !ask_interface(socket, interface.name, SIOCETHTOOL, &settings)) return;
  const std::uint32_t speed = ethtool_cmd_speed(&settings);
  if (speed != 0 && speed != UINT16_MAX && speed != UINT32_MAX) interface.speed_mbit = speed;
  if (settings.duplex != DUPLEX_UNKNOWN) interface.full_duplex = settings.duplex == DUPLEX_FULL;
}

}  // namespace

std::vector<web::InterfaceInfo> parse_interface_counters(std::string_view table) {
  constexpr std::size_t first_sent = 8, collisions = 13;
  std::vector<web::InterfaceInfo> found;
  for (const std::string_view line : split(table, '\n')) {
    const std::size_t colon = line.find(':');
    if (colon == std::string_view::npos || found.size() == max_interfaces) continue;
    std::array<std::uint64_t, 16> column{};
    std::istringstream figures{std::string{line.substr(colon + 1)}};
    for (std::uint64_t& figure : column) figures >> figure;
    if (!figures) continue;
    const auto counters = [&](std::size_t first) {
      return web::InterfaceInfo::Counters{column[first], column[first + 1], column[first + 2], column[first + 3]};
    };
    found.push_back({.name = std::string{trim(line.substr(0, colon))},
                     .received = counters(0),
                     .sent = counters(first_sent),
                     .collisions = column[collisions]});
  }
  return found;
}

Expected<std::vector<web::InterfaceInfo>> describe_interfaces() {
  // The service's sandbox hides /proc/net, and /sys may show another namespace.
  const auto table = read_file("/proc/self/net/dev");
  if (!table) return unexpected(table.error());
  const Descriptor socket{::socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
  if (!socket) return fail("cannot ask for the interfaces: {}", last_error());
  std::vector<web::InterfaceInfo> found = parse_interface_counters(*table);
  for (web::InterfaceInfo& interface : found) add_link_details(socket, interface);
  return found;
}

}  // namespace mbp::daemon
