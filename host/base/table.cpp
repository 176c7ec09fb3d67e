#include "host/base/table.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "host/base/units.h"

namespace vestige {
namespace {

bool is_padding(char c) { return c == ' ' || c == '\t' || c == '\r'; }

std::size_t closing_quote(std::string_view line, std::size_t opening) {
  std::size_t at = line.find('"', opening + 1);
  while (at != std::string_view::npos && line.substr(at).starts_with("\"\"")) at = line.find('"', at + 2);
  return at;
}

bool is_number(std::string_view cell) { return !cell.empty() && parse_cell(cell); }

/// Where the quoted cell starts that `line` leaves open, if there is one.
std::size_t open_quote(std::string_view line, char separator, std::size_t from) {
  for (std::size_t at = line.find('"', from); at != std::string_view::npos; at = line.find('"', at + 1)) {
    const std::string_view before = trim(line.substr(0, at), separator == ' ' ? "" : " ");
    if (!before.empty() && before.back() != separator && (separator != ' ' || before.back() != '\t')) continue;
    const std::size_t end = closing_quote(line, at);
    if (end == std::string_view::npos) return at;
    at = end;
  }
  return std::string_view::npos;
}

/// What is left of a line without a remark at its end. In a name such as "Scan #2", the mark starts none.
std::string_view without_remark(std::string_view line, char separator) {
  for (std::size_t at = line.find(" #"); at != std::string_view::npos; at = line.find(" #", at + 1)) {
    const std::string_view rest = line.substr(at + 2);
    const bool is_in_cell = separator == ' ' ? !rest.empty() && rest[0] >= '0' && rest[0] <= '9'
                                             : rest.find(separator) != std::string_view::npos && !rest.starts_with(' ');
    if (!is_in_cell && std::ranges::count(line.substr(0, at), '"') % 2 == 0) return line.substr(0, at);
  }
  return line;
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
      const auto numbers = std::ranges::count_if(fields, is_number);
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

std::string_view next_row(Lines& lines, char separator) {
  constexpr std::size_t kMostLinesInCell = 100;
  std::string_view row = lines.next_untrimmed();
  if (row.find('"') == std::string_view::npos || is_blank_or_comment(row)) return row;
  Cells cells;
  for (std::size_t open = open_quote(row, separator, 0); open != std::string_view::npos;) {
    Lines ahead = lines;
    std::string_view longer = row;
    std::size_t end = std::string_view::npos;
    while (end == std::string_view::npos) {
      if (ahead.rest().empty() || ahead.number() - lines.number() > kMostLinesInCell) return row;
      const std::string_view more = ahead.next_untrimmed();
      // A stray quote, or a ditto mark, must not swallow the rows below it.
      split_row(more.substr(0, more.find('"')), separator, cells);
      if (const auto numbers = std::ranges::count_if(cells, is_number); numbers >= 3 && 2 * numbers > std::ssize(cells))
        return row;
      longer = {row.data(), more.data() + more.size()};
      end = closing_quote(longer, open);
    }
    lines = ahead;
    row = longer;
    open = open_quote(row, separator, end + 1);
  }
  return row;
}

bool is_footer(const Cells& line, const Cells& row) {
  const auto first = std::ranges::find_if(line, [](std::string_view cell) { return !cell.empty(); });
  if (first == line.end()) return true;
  const std::vector<std::string> label = words_of(*first);
  if (!label.empty() && std::ranges::none_of(label, is_number) && first->find('.') >= first->size() - 1 &&
      is_one_of(label[0],
                "total totals sum mean average avg median min max minimum maximum count std stddev summe "
                "gesamt mittel mittelwert anzahl somme moyenne suma media promedio totale somma totaal "
                "gemiddelde celkem prumer razem srednia"))
    return true;
  std::size_t numbers = 0;
  for (std::size_t i = 0; i < std::min(line.size(), row.size()); ++i)
    numbers += is_number(row[i]) && is_number(line[i]) ? 1 : 0;
  const auto has_word = [](std::string_view cell) {
    return !is_number(cell) && std::ranges::any_of(words_of(cell), [](const std::string& word) {
      return word.size() > 2 && word.find_first_of("0123456789") == std::string::npos;
    });
  };
  const auto has_digit = [](std::string_view cell) { return cell.find_first_of("0123456789") != std::string::npos; };
  if (std::ranges::none_of(line, has_digit)) return numbers == 0;
  if (has_word(line[0]) && !row.empty() && is_number(row[0]) && line.size() != row.size()) return true;
  return std::ranges::any_of(line, has_word) &&
         2 * numbers < static_cast<std::size_t>(std::ranges::count_if(row, is_number));
}

std::string footer_note(std::size_t line, std::string_view text) {
  return fmt::format("line {} is taken for a footer: {}; if it is a row, mend it", line, in_quotes(trim(text)));
}

std::size_t Table::Line::numbers() const { return std::ranges::count_if(fields, is_number); }

bool Table::Line::has_missing_number() const {
  return std::ranges::any_of(fields,
                             [](const std::string& field) { return !std::isfinite(parse_number(field).value_or(0)); });
}

Table::Table(const Path& file) : Table(file, read_text(file, LegacyText::as_windows_1252)) {}

Table::Table(Path file, std::string_view text, std::optional<char> separator) : file_(std::move(file)) {
  constexpr std::size_t kSampledLines = 1000;
  std::vector<std::string_view> sample;
  for (Lines all(text); !separator && sample.size() < kSampledLines && !all.rest().empty();) {
    const std::string_view line = trim(all.next_untrimmed());
    if (!is_blank_or_comment(line)) sample.push_back(without_remark(line, ' '));
  }
  separator_ = separator ? *separator : find_separator(sample);
  for (Lines all(text); !all.rest().empty();) {
    const std::size_t number = all.number() + 1;
    // A leading tab may stand for an empty cell.
    const std::string_view line = trim(next_row(all, separator_), separator_ == '\t' ? " \r" : " \t\r");
    const std::string_view content = trim(line, " \t\r,;|\"");
    if (content.empty()) continue;
    if (is_blank_or_comment(trim(line)) || content.starts_with("# ")) {
      comments_.push_back({number, fields_of(line, separator_), std::string(line)});
    } else {
      lines_.push_back({number, fields_of(without_remark(line, separator_), separator_), std::string(line)});
    }
  }
}

std::vector<Table::Line> Table::rows(std::size_t fewest_numbers, std::vector<std::string>& warnings) const {
  const auto first = std::ranges::find_if(lines_, [&](const Line& line) { return line.numbers() >= fewest_numbers; });
  auto end = lines_.end();
  while (end - first > 1 && is_footer((end - 1)->cells(), first->cells())) --end;
  for (auto line = end; line != lines_.end(); ++line) warnings.push_back(footer_note(line->number, line->text));
  return {first, end};
}

double Table::number(const Line& line, std::size_t field) const {
  const std::string text = field < line.fields.size() ? line.fields[field] : "";
  const double value = parse_cell(text).value_or(NAN);
  if (!std::isfinite(value))
    fail(file_, line.number, fmt::format("expected a number in column {}, not {}", field + 1, in_quotes(text)));
  return value;
}

}  // namespace vestige
