#pragma once

#include <string>
#include <string_view>

namespace vestige {

std::string data_url(std::string_view media_type, std::string_view bytes);

/// Of a URL in base 64.
std::string bytes_of_data_url(std::string_view url);

}  // namespace vestige
