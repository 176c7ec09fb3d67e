#include "host/base/table.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace vestige {
namespace {

bool is_padding(char c) { return c == ' ' || c == '\t' || c == '\r'; }

std::size_t closing_quote(std::string_view line, std::size_t opening) {
  std::size_t at = line.find('"', opening + 1);
  while (at != std::string_view::npos && line.substr(at).starts_with("\"\"")) at = line.find('"', at + 2);
  return at;
}

}  // namespace

char find_separator(const std::vector<std::string_view>& lines) {
  char best = ' ';
  double best_score = -INFINITY;
  Cells fields;
  for (const char separator : {';', '|', ',', '\t', ' '}) {
    double score = 0;
    for (const std::string_view line : lines) {
      split_row(line, separator, fields);
      const auto numbers =
          std::ranges::count_if(fields, [](std::string_view f) { return !f.empty() && parse_cell(f); });
      // Decimal commas cut at the commas leave pieces such as "5 2", which count against them.
      const auto broken = std::ranges::count_if(fields, [](std::string_view f) {
        return !f.empty() && f.find_first_not_of("0123456789+-.,;| \t") == std::string_view::npos && !parse_cell(f);
      });
      score += static_cast<double>(numbers - 2 * broken);
    }
    if (score > best_score) std::tie(best, best_score) = std::pair{separator, score};
  }
  return best;
}

void split_row(std::string_view line, char separator, Cells& fields) {
  const auto ends_field = [separator](char c) { return separator == ' ' ? is_padding(c) : c == separator; };
  fields.clear();
  for (std::size_t at = 0; at < line.size(); ++at) {
    while (at < line.size() && is_padding(line[at]) && (separator == ' ' || line[at] != separator)) ++at;
    std::size_t first = at;
    std::size_t end = at < line.size() && line[at] == '"' ? closing_quote(line, at) : std::string_view::npos;
    const bool is_quoted = end != std::string_view::npos;
    if (is_quoted) at = end;
    while (at < line.size() && !ends_field(line[at])) ++at;
    first += is_quoted ? 1 : 0;
    end = is_quoted ? end : at;
    while (first < end && is_padding(line[first])) ++first;
    while (first < end && is_padding(line[end - 1])) --end;
    fields.push_back(line.substr(first, end - first));
  }
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
}

std::vector<std::string> fields_of(std::string_view line, char separator) {
  Cells cells;
  split_row(line, separator, cells);
  std::vector<std::string> fields(cells.size());
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const auto start = static_cast<std::size_t>(cells[i].data() - line.data());
    const bool is_quoted = trim(line.substr(0, start), " ").ends_with('"');
    for (std::size_t at = 0; at < cells[i].size(); at += is_quoted && cells[i].substr(at).starts_with("\"\"") ? 2 : 1)
      fields[i] += cells[i][at];
  }
  return fields;
}

std::optional<double> parse_cell(std::string_view field) {
  if (field.ends_with(',')) return std::nullopt;  // That is a separator.
  if (const auto value = parse_number(field)) return value;
  std::string plain = lower_case(field);
  for (const std::string_view nothing : {"", "na", "n/a", "#n/a", "null", "none"}) {
    if (plain == nothing) return NAN;
  }
  if (plain.find("1.#") <= 1) return NAN;  // Old Windows programs print 1.#QNAN and -1.#IND.
  const std::size_t decimal = plain.find_last_of(".,");
  if (decimal == std::string::npos) return std::nullopt;
  const char thousands = plain[decimal] == '.' ? ',' : '.';
  for (std::size_t at = decimal; at > 4 && plain[at - 4] == thousands; at -= 4) plain.erase(at - 4, 1);
  return parse_number(plain);
}

bool is_blank_or_comment(std::string_view line) {
  return line.find_first_not_of(" \t,;|") == std::string_view::npos || (line[0] == '#' && !line.starts_with("#N/A")) ||
         line[0] == '%' || line.starts_with("//");
}

std::pair<std::string, std::string> name_and_unit(std::string_view heading) {
  const std::string lower = lower_case(heading);
  Cells words = split(lower, " _/#%()[]'");
  std::string unit;
  for (const std::string_view known : {"m", "mm", "cm", "ft", "deg", "rad"}) {
    if (words.size() > 1 && words.back() == known) unit = known;
  }
  if (!unit.empty()) words.pop_back();
  std::string name;
  for (const std::string_view word : words) name.append(name.empty() ? "" : "_").append(word);
  return {name, unit};
}

double metres_per(std::string_view unit) {
  return unit == "mm" ? 1e-3 : (unit == "cm" ? 1e-2 : (unit == "ft" ? 0.3048 : 1));
}

bool Table::Line::has_missing_number() const {
  return std::ranges::any_of(fields,
                             [](const std::string& field) { return !std::isfinite(parse_number(field).value_or(0)); });
}

Table::Table(Path file) : file_(std::move(file)) {
  const std::string text = read_text(file_, LegacyText::as_windows_1252);
  std::vector<std::string_view> texts;
  Lines all(text);
  while (const auto line = all.next()) {
    if (is_blank_or_comment(*line)) continue;
    texts.push_back(trim(line->substr(0, line->find(" #"))));
    lines_.push_back({all.number()});
  }
  separator_ = find_separator({texts.begin(), texts.begin() + std::min<std::ptrdiff_t>(std::ssize(texts), 1000)});
  for (std::size_t i = 0; i < texts.size(); ++i) lines_[i].fields = fields_of(texts[i], separator_);
  constexpr std::size_t kTopLines = 30;
  for (Lines top(text); !top.rest().empty() && top.number() < kTopLines;) {
    std::string_view line = top.next_untrimmed();
    line.remove_prefix(std::min(line.find_first_not_of("#%/ "), line.size()));
    top_lines_.push_back({top.number(), fields_of(line, separator_)});
  }
}

double Table::number(const Line& line, std::size_t field) const {
  const std::string text = field < line.fields.size() ? line.fields[field] : "";
  const double value = parse_cell(text).value_or(NAN);
  if (!std::isfinite(value))
    fail(file_, line.number, fmt::format("expected a number in column {}, not {}", field + 1, in_quotes(text)));
  return value;
}

}  // namespace vestige
