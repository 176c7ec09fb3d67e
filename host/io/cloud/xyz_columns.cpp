#include "host/io/cloud/xyz_columns.h"

#include <fmt/core.h>

#include <algorithm>

#include "host/base/table.h"

namespace vestige::io {
namespace {

/// The first rows of points, by columns.
class Sample {
 public:
  explicit Sample(std::vector<Cells> rows) : rows_(std::move(rows)) {}

  [[nodiscard]] std::size_t width() const { return rows_.front().size(); }

  template <class Test>
  [[nodiscard]] bool all(std::size_t column, Test test) const {
    return std::ranges::all_of(rows_, [&](const Cells& row) {
      const auto value = parse_cell(row[column]);
      return value && (std::isnan(*value) || test(*value));
    });
  }

  /// Most are, so that a damaged row is reported and does not change the layout.
  [[nodiscard]] bool is_numeric(std::size_t column) const {
    return 2 * std::ranges::count_if(
                   rows_, [&](const Cells& row) { return !row[column].empty() && parse_cell(row[column]); }) >=
           std::ssize(rows_);
  }

  [[nodiscard]] bool is_whole(std::size_t column, double highest) const {
    return all(column, [&](double value) { return value >= 0 && value <= highest && value == std::floor(value); });
  }

  /// Whether the first column counts the rows, and coordinates with decimals follow it.
  [[nodiscard]] bool is_numbered() const {
    if (width() < 4 || rows_.size() < 3) return false;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      if (parse_count(rows_[i][0]) != parse_count(rows_[0][0]).value_or(0) + i) return false;
    }
    return std::ranges::all_of(std::array{1, 2, 3}, [&](int column) {
      return std::ranges::any_of(
          rows_, [&](const Cells& row) { return row[column].find_first_of(".,") != std::string_view::npos; });
    });
  }

  [[nodiscard]] bool holds_normals(std::size_t first) const {
    const auto is_unit = [&](const Cells& row) {
      double sum = 0;
      for (std::size_t i = first; i < first + 3; ++i) sum += std::pow(parse_cell(row[i]).value_or(2), 2);
      return !(std::abs(sum - 1) > 0.02 && sum > 0);
    };
    return std::ranges::all_of(rows_, is_unit) &&
           !(is_whole(first, 1) && is_whole(first + 1, 1) && is_whole(first + 2, 1));
  }

 private:
  std::vector<Cells> rows_;
};

std::string canonical_name(const std::string& name) {
  static const std::map<std::string, std::string> kOthers = {
      {"easting", "x"},  {"east", "x"},      {"e", "x"},       {"northing", "y"}, {"north", "y"},
      {"n", "y"},        {"elevation", "z"}, {"elev", "z"},    {"height", "z"},   {"h", "z"},
      {"altitude", "z"}, {"rf", "red"},      {"gf", "green"},  {"bf", "blue"},    {"int", "intensity"},
      {"points:0", "x"}, {"points:1", "y"},  {"points:2", "z"}};
  if (const auto found = kOthers.find(name); found != kOthers.end()) return found->second;
  // As in "pos_x" and "x_coordinate", but not "normal_x".
  Cells words = split(name, "_.-");
  std::erase_if(words, [](std::string_view word) {
    return word.starts_with("coord") || word.starts_with("pos") || word == "point" || word.starts_with("colo");
  });
  return words.size() == 1 && !meaning_of(words[0]).empty() ? std::string(words[0]) : name;
}

/// Returns whether the headings name x, y and z.
bool take_headings(const Cells& headings, XyzColumns& columns) {
  std::vector<std::pair<std::string, std::string>> named;
  for (const std::string_view heading : headings) {
    const auto [name, unit] = name_and_unit(heading);
    if (columns.separator == ' ' && !named.empty() && (heading.starts_with('[') || heading.starts_with('('))) {
      named.back().second = name;
    } else if (columns.separator != ' ' || !name.empty() || heading == "_") {
      named.emplace_back(name, unit);
    }
  }
  std::vector<Field> fields;
  Vector3 metres_per_unit = Vector3::Zero();
  for (const auto& [name, unit] : named) {
    // A column that is called "z" wins over one called "height".
    const std::string canonical = canonical_name(name);
    const bool is_taken =
        canonical != name && std::ranges::count(named, canonical, &decltype(named)::value_type::first) > 0;
    fields.push_back({is_taken ? name : canonical});
    const std::size_t axis = fields.back().name.size() == 1 ? std::string_view("xyz").find(fields.back().name) : 3;
    if (axis < 3) metres_per_unit[static_cast<int>(axis)] = metres_per(unit);
  }
  if (metres_per_unit.minCoeff() == 0) return false;
  columns.fields = std::move(fields);
  columns.metres_per_unit = metres_per_unit;
  return true;
}

void guess_fields(const Sample& sample, XyzColumns& columns) {
  std::vector<std::size_t> open;
  const bool is_numbered = sample.is_numbered();
  if (is_numbered)
    columns.warnings.emplace_back("its first column is taken for the points' numbers; `columns` overrules that");
  for (std::size_t column = 0; column < sample.width(); ++column) {
    columns.fields.push_back({fmt::format("column {}", column + 1)});
    if (sample.is_numeric(column) && (column > 0 || !is_numbered)) open.push_back(column);
  }
  const auto assign = [&](std::ptrdiff_t at, const std::vector<std::string>& names) {
    for (const std::string& name : names) {
      columns.fields[open[at]].name = name;
      open.erase(open.begin() + at);
    }
  };
  const auto find_triple = [&](std::initializer_list<std::size_t> places, auto test) -> std::optional<std::ptrdiff_t> {
    for (const std::size_t at : places) {
      if (at + 2 < open.size() && open[at + 2] == open[at] + 2 && test(open[at])) return at;
    }
    return std::nullopt;
  };
  if (open.size() < 3) return;
  assign(0, {"x", "y", "z"});
  if (const auto at = find_triple({0, 1, 3, 4}, [&](std::size_t first) { return sample.holds_normals(first); }))
    assign(*at, {"nx", "ny", "nz"});
  // Intensity before colour is the commoner order.
  for (const double highest : {255.0, 65535.0, 1.0}) {
    const auto is_color = [&](std::size_t first) {
      return std::ranges::all_of(std::array{first, first + 1, first + 2}, [&](std::size_t column) {
        return highest > 1 ? sample.is_whole(column, highest)
                           : sample.all(column, [](double v) { return v >= 0 && v <= 1; });
      });
    };
    if (const auto at = find_triple({1, 0}, is_color)) {
      assign(*at, {"red", "green", "blue"});
      break;
    }
  }
  if (!open.empty()) assign(0, {"intensity"});
}

}  // namespace

std::optional<XyzColumns> find_columns(std::string_view text, const std::vector<std::string>& names) {
  constexpr std::size_t kSampledLines = 1000;
  std::vector<std::string> lines;
  for (Lines all(text.substr(0, kSampledBytes)); lines.size() < kSampledLines && !all.rest().empty();)
    lines.emplace_back(trim(tidy(all.next_untrimmed()), " \r\n"));
  std::vector<std::string_view> uncommented;
  std::ranges::copy_if(lines, std::back_inserter(uncommented),
                       [](const std::string& line) { return !is_blank_or_comment(line); });
  XyzColumns columns{.separator = find_separator(uncommented)};

  // The points are the rows of the commonest width, among those with three numbers.
  std::vector<Cells> rows(lines.size());
  std::map<std::size_t, std::vector<Cells>> by_width;
  const auto numbers_of = [](const Cells& row) {
    return std::ranges::count_if(row, [](std::string_view field) { return !field.empty() && parse_cell(field); });
  };
  for (std::size_t i = 0; i < lines.size(); ++i) {
    split_row(lines[i], columns.separator, rows[i]);
    if (!is_blank_or_comment(lines[i]) && numbers_of(rows[i]) >= 3) by_width[rows[i].size()].push_back(rows[i]);
  }
  if (by_width.empty()) return std::nullopt;
  const Sample sample(std::max_element(by_width.rbegin(), by_width.rend(), [](const auto& a, const auto& b) {
                        return a.second.size() < b.second.size();
                      })->second);
  const auto is_point = [&](std::size_t line) {
    if (is_blank_or_comment(lines[line]) || rows[line].size() < 3) return false;
    for (std::size_t column = 0, seen = 0; column < std::min(rows[line].size(), sample.width()); ++column) {
      if (!sample.is_numeric(column)) continue;
      if (!parse_cell(rows[line][column])) return false;
      if (++seen == 3) return true;
    }
    return false;
  };
  std::size_t first = 0;
  while (first < lines.size() && !is_point(first)) ++first;
  if (first == lines.size()) return std::nullopt;
  columns.first_line = first + 1;
  for (std::size_t line = 0; line < first; ++line) {
    const bool is_like_a_point = rows[line].size() == sample.width() && numbers_of(rows[line]) >= 2;
    if (is_like_a_point && !is_blank_or_comment(lines[line]))
      columns.warnings.push_back(fmt::format("line {} is taken for a title, and may be a damaged point: {}", line + 1,
                                             in_quotes(lines[line])));
  }

  if (!names.empty()) {
    take_headings({names.begin(), names.end()}, columns);
    return columns;
  }
  for (std::size_t line = first; line-- > 0;) {
    if (take_headings(rows[line], columns)) {
      if (columns.fields.size() >= sample.width()) return columns;
      columns.fields.clear();  // A title that only mentions x, y and z.
    }
  }
  guess_fields(sample, columns);
  return columns;
}

}  // namespace vestige::io
