#pragma once

#include <string>
#include <string_view>

namespace vestige::app {

/// What a user of `command` types to set an option of the library; nothing if there is no such option.
std::string flag_for(std::string_view option, std::string_view command);

}  // namespace vestige::app
