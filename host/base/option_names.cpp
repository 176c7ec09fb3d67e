#include "host/base/option_names.h"

namespace vestige {
namespace {

OptionNamer& option_namer() {
  static OptionNamer namer;
  return namer;
}

}  // namespace

void name_options_with(OptionNamer namer) { option_namer() = std::move(namer); }

std::string with_option_names(std::string_view message) {
  std::string result;
  for (std::size_t open = message.find('`'); open != std::string_view::npos && option_namer();
       open = message.find('`')) {
    const std::size_t close = message.find('`', open + 1);
    if (close == std::string_view::npos) break;
    const std::string name = option_namer()(message.substr(open + 1, close - open - 1));
    // A backtick of the user's own, as in a file's name, may stand before an option.
    result.append(message.substr(0, name.empty() ? close : open)).append(name);
    message.remove_prefix(name.empty() ? close : close + 1);
  }
  return result.append(message);
}

}  // namespace vestige
