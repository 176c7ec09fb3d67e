#include "host/share/protocol.h"

#include <algorithm>
#include <csignal>

#include "host/base/text.h"
#include "vestige/error.h"

namespace vestige::share {

std::string fault_of_name(const std::string& name) {
  const std::size_t other = lower_case(name).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_-.");
  if (!name.empty() && name.size() <= 64 && other == std::string::npos && name[0] != '.') return {};
  return "the name of a map or robot is up to 64 letters, digits, _ - and ., with no . in front, not " +
         in_quotes(name);
}

void check_token(const std::string& token) {
  // httplib would take a % in a header for an escape.
  if (token.size() > 1024 || !std::ranges::all_of(token, [](char c) { return c > ' ' && c <= '~' && c != '%'; }))
    throw InputError("a token is one word of up to 1024 ASCII characters, without %");
}

void ignore_broken_pipes() { std::signal(SIGPIPE, SIG_IGN); }

}  // namespace vestige::share
