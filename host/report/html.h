#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "host/base/data_url.h"
#include "vestige/geometry.h"

namespace vestige::report {

/// Safe between tags and in a quoted attribute.
std::string escape_html(std::string_view text);

/// These take text. A `style` is a class of page.css.
std::string html_note(std::string_view text, std::string_view style = "");
std::string html_fact(std::string_view name, std::string_view value);
std::string html_table(const std::vector<std::string>& headings, const std::vector<std::vector<std::string>>& rows);

/// An SVG element of a page, with the style sheet in it.
std::string svg_file(std::string_view svg);

/// What stands before and after the body of `html_page`.
std::string page_start(std::string_view title);
std::string page_end(std::string_view script);

/// A whole page that fetches nothing. `title` is text; `body` is HTML.
std::string html_page(std::string_view title, std::string_view body, std::string_view script);

std::string position_text(const Vector3& at_m);

/// What stands under a page's heading.
std::string html_notes(const std::vector<std::string>& shortfalls, const std::vector<std::string>& warnings);

/// Both are HTML.
std::string html_figure(std::string_view picture, std::string_view caption);

std::string html_heading(std::string_view text);

/// With the title as its heading.
std::string titled_page(std::string_view title, std::string_view body);

}  // namespace vestige::report
