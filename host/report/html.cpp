#include "host/report/html.h"

#include <fmt/core.h>

#include <array>
#include <cstdint>

#include "embedded/page_css.h"

namespace vestige::io {
namespace {

constexpr std::string_view kBase64Digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

}  // namespace

std::string escape_html(std::string_view text) {
  std::string escaped;
  for (const char c : text) {
    const bool special = std::string_view("&<>\"'").find(c) != std::string_view::npos;
    escaped += special ? fmt::format("&#{};", static_cast<int>(c)) : std::string(1, c);
  }
  return escaped;
}

std::string html_note(std::string_view text, std::string_view style) {
  return fmt::format(R"(<p class="note {}">{}</p>)", style, escape_html(text));
}

std::string html_fact(std::string_view name, std::string_view value) {
  return fmt::format("<div><dt>{}</dt><dd>{}</dd></div>", escape_html(name), escape_html(value));
}

std::string html_table(const std::vector<std::string>& headings, const std::vector<std::vector<std::string>>& rows) {
  const auto row_of = [](const std::vector<std::string>& cells, std::string_view tag) {
    std::string html = "<tr>";
    for (const std::string& cell : cells) html += fmt::format("<{0}>{1}</{0}>", tag, escape_html(cell));
    return html + "</tr>";
  };
  std::string html = "<table>" + row_of(headings, "th");
  for (const std::vector<std::string>& row : rows) html += row_of(row, "td");
  return html + "</table>";
}

std::string data_url(std::string_view media_type, std::string_view bytes) {
  std::string url = fmt::format("data:{};base64,", media_type);
  url.reserve(url.size() + (bytes.size() + 2) / 3 * 4);
  for (std::size_t first = 0; first < bytes.size(); first += 3) {
    const std::string_view group = bytes.substr(first, 3);
    std::uint32_t bits = 0;
    for (std::size_t i = 0; i < group.size(); ++i) bits |= static_cast<std::uint8_t>(group[i]) << (16 - 8 * i);
    for (std::size_t i = 0; i < 4; ++i) url += i <= group.size() ? kBase64Digits[bits >> (18 - 6 * i) & 63] : '=';
  }
  return url;
}

std::string bytes_of_data_url(std::string_view url) {
  std::array<int, 256> value_of{};
  value_of.fill(-1);
  for (int i = 0; i < 64; ++i) value_of.at(kBase64Digits[i]) = i;
  std::string bytes;
  std::uint32_t bits = 0;
  int held = 0;
  for (const char digit : url.substr(std::min(url.find(','), url.size()))) {
    const int value = value_of[static_cast<std::uint8_t>(digit)];
    if (value < 0) continue;
    bits = bits << 6 | value;
    if ((held += 6) >= 8) bytes += static_cast<char>(bits >> (held -= 8));
  }
  return bytes;
}

std::string page_start(std::string_view title) {
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{}</title>
<style>{}</style>
</head>
<body>
<main>)",
                     escape_html(title), embedded::kPageCss);
}

std::string svg_file(std::string_view svg) {
  const std::size_t content = svg.find('>') + 1;
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" font-family="sans-serif"{}<style><![CDATA[{}]]></style>{})",
      svg.substr(4, content - 4), embedded::kPageCss, svg.substr(content));
}

std::string page_end(std::string_view script) {
  return fmt::format("</main>\n<script>{}</script>\n</body>\n</html>\n", script);
}

std::string html_page(std::string_view title, std::string_view body, std::string_view script) {
  return page_start(title).append(body) + page_end(script);
}

}  // namespace vestige::io
