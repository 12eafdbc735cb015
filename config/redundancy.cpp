#include "config/redundancy.h"

#include <algorithm>

#include "base/text.h"

namespace mbp::config {

Expected<ConsoleUrl> ConsoleUrl::parse(std::string_view text) {
  const std::string url = to_lower(trim(text));
  const bool secure = url.starts_with("https://");
  const std::size_t start = secure ? 8 : url.starts_with("http://") ? 7 : 0;
  std::string_view authority = std::string_view{url}.substr(start);
  if (authority.ends_with('/')) authority.remove_suffix(1);
  const bool lacks_brackets = std::ranges::count(authority, ':') > 1 && !authority.starts_with('[');
  if (start == 0 || lacks_brackets || authority.find_first_of("/@?#") != std::string_view::npos) {
    return fail("{} is not like https://10.1.7.4:8443 or https://[fd00::4]:8443", quote(text));
  }
  return HostAndPort::parse(authority, secure ? 443 : 80).map([secure](HostAndPort found) {
    return ConsoleUrl{secure, std::move(found)};
  });
}

}  // namespace mbp::config
