// A message names an option as the API does, between backticks. A program may have other names for them, such as flags.
#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace vestige {

/// Gives nothing for a word that is no option.
using OptionNamer = std::function<std::string(std::string_view option)>;

/// For the whole process, before any work starts.
void name_options_with(OptionNamer namer);

/// `message` as it goes to a reader: on a terminal, in a page or in a report's JSON.
std::string with_option_names(std::string_view message);

}  // namespace vestige
