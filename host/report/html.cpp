#include "host/report/html.h"

#include <fmt/core.h>

#include "embedded/page_css.h"
#include "host/base/option_names.h"
#include "host/base/text.h"

namespace vestige::report {

std::string escape_html(std::string_view text) {
  std::string escaped;
  for (const char c : text) {
    const bool special = std::string_view("&<>\"'").find(c) != std::string_view::npos;
    escaped += special ? fmt::format("&#{};", static_cast<int>(c)) : std::string(1, c);
  }
  return escaped;
}

std::string html_note(std::string_view text, std::string_view style) {
  return fmt::format(R"(<p class="note {}">{}</p>)", style, escape_html(with_option_names(text)));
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

std::string position_text(const Vector3& at_m) {
  return fmt::format("{:.2f}, {:.2f}, {:.2f}", at_m.x(), at_m.y(), at_m.z());
}

std::string html_notes(const std::vector<std::string>& shortfalls, const std::vector<std::string>& warnings) {
  std::string notes;
  for (const std::string& shortfall : shortfalls) notes += html_note(shortfall, "problem");
  for (const std::string& warning : warnings) notes += html_note(printable(warning));
  return notes;
}

std::string html_figure(std::string_view picture, std::string_view caption) {
  return fmt::format("<figure>{}<figcaption>{}</figcaption></figure>", picture, caption);
}

std::string html_heading(std::string_view text) { return "<h1>" + escape_html(text) + "</h1>"; }

std::string titled_page(std::string_view title, std::string_view body) {
  return html_page(title, html_heading(title).append(body), "");
}

}  // namespace vestige::report
