#pragma once

#include <string>
#include <string_view>

namespace vestige::io {

/// Safe between tags and in a quoted attribute.
std::string escape_html(std::string_view text);

std::string data_url(std::string_view media_type, std::string_view bytes);

/// A whole page that fetches nothing. `title` is text; `body` is HTML.
std::string html_page(std::string_view title, std::string_view body, std::string_view script);

}  // namespace vestige::io
