#include "host/io/cloud/xyz_columns.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/base/table_head.h"

namespace vestige::io {
namespace {

using Axes = std::array<std::optional<std::size_t>, 3>;

constexpr const char* kColumnsRemedy = ", or give `columns`";
constexpr const char* kUnitRemedy = ", or give `unit`";

/// The first rows of points, by columns.
class Sample {
 public:
  explicit Sample(std::vector<Cells> rows) : rows_(std::move(rows)) {}

  [[nodiscard]] std::size_t width() const { return rows_.front().size(); }
  [[nodiscard]] const Cells& first_row() const { return rows_.front(); }

  template <class Test>
  [[nodiscard]] bool all(std::size_t column, Test test) const {
    return std::ranges::all_of(rows_, [&](const Cells& row) {
      const auto value = parse_cell(row[column]);
      return !value || std::isnan(*value) || test(*value);
    });
  }

  /// Most are, so that a damaged row is reported and does not change the layout.
  [[nodiscard]] bool is_numeric(std::size_t column) const {
    const auto is_filled = [&](const Cells& row) { return !row[column].empty(); };
    const auto is_number = [&](const Cells& row) { return is_filled(row) && parse_cell(row[column]); };
    return 2 * std::ranges::count_if(rows_, is_number) >=
           std::max<std::ptrdiff_t>(std::ranges::count_if(rows_, is_filled), 1);
  }

  [[nodiscard]] bool is_whole(std::size_t column, double highest) const {
    return all(column, [&](double value) { return value >= 0 && value <= highest && value == std::floor(value); });
  }

  [[nodiscard]] bool has_decimals(std::size_t column) const {
    return std::ranges::any_of(
        rows_, [&](const Cells& row) { return row[column].find_first_of(".,") != std::string_view::npos; });
  }

  [[nodiscard]] bool is_share(std::size_t column) const {
    return all(column, [](double value) { return value >= 0 && value <= 1; });
  }

  /// As times and point numbers do.
  [[nodiscard]] bool rises(std::size_t column) const {
    return rows_.size() > 2 &&
           std::ranges::is_sorted(rows_, {}, [&](const Cells& row) { return parse_cell(row[column]); });
  }

  /// Whether the squares of `count` columns from `first` add up to 1, or to 0.
  [[nodiscard]] bool holds_unit_vectors(std::size_t first, std::size_t count = 3) const {
    const auto is_unit = [&](const Cells& row) {
      double sum = 0;
      for (std::size_t i = first; i < first + count; ++i) sum += std::pow(parse_cell(row[i]).value_or(2), 2);
      return !(std::abs(sum - 1) > 0.02 && (sum > 0 || count > 3));
    };
    return std::ranges::all_of(rows_, is_unit) &&
           (count > 3 || !(is_whole(first, 1) && is_whole(first + 1, 1) && is_whole(first + 2, 1)));
  }

 private:
  std::vector<Cells> rows_;
};

/// Names the columns that the file leaves unnamed, by their numbers.
class Guesser {
 public:
  Guesser(const Sample& sample, std::vector<Field>& fields) : sample_(sample), fields_(fields) {
    for (std::size_t column = 0; column < sample.width(); ++column) {
      if (fields[column].name.empty() && sample.is_numeric(column)) open_.push_back(column);
    }
  }

  /// The first three, unless whole numbers come before three with decimals: a point's number, or its row and column.
  bool take_position() {
    if (open_.size() < 3) return false;
    std::size_t at = 0;
    while (at + 3 < open_.size() && !sample_.has_decimals(open_[at])) ++at;
    const bool follows_whole = at > 0 && sample_.has_decimals(open_[at]) && sample_.has_decimals(open_[at + 1]) &&
                               sample_.has_decimals(open_[at + 2]) && !sample_.holds_unit_vectors(open_[at]);
    if (!follows_whole) at = 0;
    const std::size_t x = open_[at];
    const bool is_northing_first = sample_.all(x, [](double value) { return value > 1e6; }) &&
                                   sample_.all(open_[at + 1], [](double value) { return value > 1e5 && value < 1e6; });
    // A name before them marks a surveyor's list, whose order is often northing, easting.
    is_doubtful_ = x > 0 || is_northing_first ||
                   (open_.size() > 3 && (sample_.rises(x) || !sample_.has_decimals(x) ||
                                         (sample_.is_share(x) && !sample_.is_share(open_[at + 1]))));
    open_.erase(open_.begin(), open_.begin() + static_cast<std::ptrdiff_t>(at));
    assign(0, {"x", "y", "z"});
    return true;
  }

  void take_others() {
    const auto has = [&](std::string_view name) { return std::ranges::count(fields_, name, &Field::name) > 0; };
    if (const auto at = find_triple({0, 1, 3, 4}, [&](std::size_t first) { return sample_.holds_unit_vectors(first); }))
      assign(*at, {"nx", "ny", "nz"});
    // Intensity before colour is the commoner order.
    for (const double highest : {255.0, 65535.0, 1.0}) {
      const auto is_color = [&](std::size_t first) {
        return std::ranges::all_of(std::array{first, first + 1, first + 2}, [&](std::size_t column) {
          return highest > 1 ? sample_.is_whole(column, highest) : sample_.is_share(column);
        });
      };
      if (const auto at = find_triple({1, 0}, is_color); at && !has("red")) assign(*at, {"red", "green", "blue"});
    }
    if (open_.empty() || has("intensity")) return;
    is_doubtful_ = is_doubtful_ || open_.size() > 1 || (sample_.has_decimals(open_[0]) && !sample_.is_share(open_[0]));
    assign(0, {"intensity"});
  }

  [[nodiscard]] bool is_doubtful() const { return is_doubtful_; }

 private:
  void assign(std::ptrdiff_t at, const std::vector<std::string>& names) {
    for (const std::string& name : names) {
      fields_[open_[at]].name = name;
      open_.erase(open_.begin() + at);
    }
  }

  template <class Test>
  [[nodiscard]] std::optional<std::ptrdiff_t> find_triple(std::initializer_list<std::size_t> places, Test test) const {
    for (const std::size_t at : places) {
      if (at + 2 < open_.size() && open_[at + 2] == open_[at] + 2 && test(open_[at])) return at;
    }
    return std::nullopt;
  }

  const Sample& sample_;
  std::vector<Field>& fields_;
  std::vector<std::size_t> open_;
  bool is_doubtful_ = false;
};

std::string order_of(const std::vector<Field>& fields) {
  std::string order;
  for (const Field& field : fields) {
    const std::string_view meaning = meaning_of(field.name);
    order.append(order.empty() ? "" : ",")
        .append(meaning.empty() ? "_" : meaning.substr(0, is_one_of(meaning, "red green blue") ? 1 : 9));
  }
  return order;
}

/// Returns whether the headings name x and y.
bool take_headings(TableHead& head, const Sample& sample, XyzColumns& columns) {
  Axes axes = head.find_axes();
  if (!axes[0] || !axes[1]) {
    const Axes geographic = {head.find("longitude"), head.find("latitude"), axes[2]};
    if (geographic[0] && geographic[1]) {
      axes = geographic;
      columns.coordinate_system.wkt = "EPSG:4326";
      head.warnings.emplace_back(
          "its longitudes and latitudes are taken to be in WGS 84; `source_crs` names another system");
    }
  }
  if (!axes[0] || !axes[1]) return false;
  if (!axes[2]) {
    for (std::size_t column = std::max(*axes[0], *axes[1]) + 1; column < sample.width() && !axes[2]; ++column) {
      if (sample.is_numeric(column)) axes[2] = column;
    }
    if (!axes[2]) return false;
    head.warnings.push_back(fmt::format("no column is called z, so column {}, {}, is taken for it; mend the heading{}",
                                        *axes[2] + 1, in_quotes(head.columns()[*axes[2]].text), kColumnsRemedy));
  }
  for (std::size_t column = 0; column < sample.width(); ++column) {
    // The collector must not find a meaning in the name of a column that has lost it to another.
    const std::string& text = head.columns()[column].text;
    columns.fields[column].name = text + (is_one_of(meaning_of(text), "x y z red green blue") ? "_" : "");
  }
  for (const char* meaning : {"intensity", "red", "green", "blue"}) {
    if (const auto column = head.find(meaning)) columns.fields[*column].name = meaning;
  }
  for (std::size_t axis = 0; axis < 3; ++axis)
    columns.fields[axes.at(axis).value_or(0)].name = std::string(1, "xyz"[axis]);
  return true;
}

/// Returns whether x, y and z were found.
bool name_fields(const Path& file, TableHead& head, const Sample& sample, XyzColumns& columns) {
  const bool is_named = take_headings(head, sample, columns);
  if (!is_named) {
    for (std::size_t column = 0; column < sample.width(); ++column) {
      const Heading& heading = head.columns()[column];
      if (is_one_of(heading.meaning, "name number time intensity red green blue"))
        columns.fields[column].name =
            heading.meaning.size() == 4 || heading.meaning == "number" ? heading.text : heading.meaning;
    }
  }
  Guesser guesser(sample, columns.fields);
  if (!is_named && !guesser.take_position()) {
    columns.fields.assign(sample.width(), {});
    if (!Guesser(sample, columns.fields).take_position()) return false;
  }
  const auto& heading = head.heading();
  if (!is_named || std::ranges::count(head.columns(), "", &Heading::text) > 1) guesser.take_others();
  const bool has_fixed_order =
      is_one_of(extension_of(file), ".pts .3d .xyzi .xyzn .xyzrgb") && columns.fields[0].name == "x";
  if (!is_named && (heading || (guesser.is_doubtful() && !has_fixed_order))) {
    head.warnings.push_back(fmt::format(
        "{}, so its columns are taken as {}; if that is wrong, as where the northing comes first, put x, y and z in a "
        "heading{}",
        heading ? "its heading " + in_quotes(heading->text) + " is not understood" : "it has no heading",
        order_of(columns.fields), kColumnsRemedy));
  }
  return true;
}

void take_units(TableHead& head, XyzColumns& columns) {
  std::vector<std::size_t> axes;
  for (const char* axis : {"x", "y", "z"})
    axes.push_back(std::ranges::find(columns.fields, axis, &Field::name) - columns.fields.begin());
  const auto is_angle = [&](std::size_t column) {
    const Unit* unit = column < head.columns().size() ? head.columns()[column].unit : nullptr;
    return unit != nullptr && unit->symbol == "deg";
  };
  if (columns.coordinate_system.empty() && is_angle(axes[0]) && is_angle(axes[1])) {
    columns.coordinate_system.wkt = "EPSG:4326";
    head.warnings.emplace_back(
        "x and y are taken for longitude and latitude in WGS 84; `source_crs` names another system");
  }
  if (!columns.coordinate_system.empty()) axes.erase(axes.begin(), axes.begin() + 2);
  const std::vector<double> sizes = head.metres_per_unit(axes, kUnitRemedy);
  std::ranges::copy_backward(sizes, columns.metres_per_unit.data() + 3);
  columns.coordinate_system.is_in_metres = !columns.metres_per_unit.isOnes(0);
}

void set_types(const Sample& sample, const TableHead& head, XyzColumns& columns) {
  using enum ScalarType::Kind;
  for (std::size_t column = 0; column < std::min(columns.fields.size(), sample.width()); ++column) {
    Field& field = columns.fields[column];
    if (is_one_of(meaning_of(field.name), "red green blue")) continue;
    if (field.name.empty()) field.name = head.columns()[column].text;
    if (field.name.empty()) field.name = fmt::format("column_{}", column + 1);
    const bool is_long = !sample.has_decimals(column) &&
                         sample.all(column, [](double value) { return value > 0x1p53 && value < 0x1p64; });
    field.type = {is_long ? unsigned_integer : real, 8};
    field.is_readable = sample.is_numeric(column);
  }
}

/// The lines at the end of `text` that are no points.
std::vector<Table::Line> take_footers(std::string_view text, const Cells& row, XyzColumns& columns) {
  constexpr std::size_t kMostFooterBytes = 8192;
  std::vector<Table::Line> footers;
  Cells cells;
  for (std::size_t end = text.size(); text.size() - end < kMostFooterBytes;) {
    const std::size_t start = text.substr(0, end).rfind('\n');
    if (start == std::string_view::npos) break;
    const std::string line(trim(tidy(text.substr(start + 1, end - start - 1)), " \r\n"));
    split_row(line, columns.separator, cells);
    const bool is_note = !is_blank_or_comment(line);
    // An odd quote may close a cell that an earlier line opened.
    if (is_note && (!is_footer(cells, row) || std::ranges::count(line, '"') % 2 != 0)) break;
    footers.push_back({SIZE_MAX, {cells.begin(), cells.end()}, line});
    end = start;
    columns.footer_bytes = text.size() - end - 1;
  }
  return footers;
}

}  // namespace

std::optional<XyzColumns> find_columns(const Path& file, std::string_view text, const TextOptions& options) {
  constexpr std::size_t kSampledLines = 1000;
  Lines start(text.substr(0, kSampledBytes));
  while (start.number() < kSampledLines && !start.rest().empty()) start.next_untrimmed();
  const Table table(file, tidy(text.substr(0, std::min(text.size(), kSampledBytes) - start.rest().size())));
  XyzColumns columns{.separator = table.separator()};

  // The points are the rows of the commonest width, among those with three numbers.
  std::map<std::size_t, std::vector<Cells>> by_width;
  for (const Table::Line& line : table.lines()) {
    if (line.numbers() >= 3) by_width[line.fields.size()].push_back(line.cells());
  }
  if (by_width.empty()) return std::nullopt;
  const Sample sample(std::max_element(by_width.rbegin(), by_width.rend(), [](const auto& a, const auto& b) {
                        return a.second.size() < b.second.size();
                      })->second);
  std::vector<std::size_t> numeric;
  for (std::size_t column = 0; column < sample.width() && numeric.size() < 3; ++column) {
    if (sample.is_numeric(column)) numeric.push_back(column);
  }
  const auto first = std::ranges::find_if(table.lines(), [&](const Table::Line& line) {
    return numeric.size() == 3 && line.fields.size() > numeric[2] && line.numbers() > 0 &&
           std::ranges::all_of(numeric,
                               [&](std::size_t column) { return parse_cell(line.fields[column]).has_value(); });
  });
  if (first == table.lines().end()) return std::nullopt;
  columns.first_line = first->number;
  std::vector<Table::Line> rows;
  std::copy_if(first, table.lines().end(), std::back_inserter(rows),
               [&](const Table::Line& line) { return line.fields.size() == sample.width() && line.numbers() >= 3; });
  if (rows.empty()) return std::nullopt;
  columns.sampled_points = rows.size();
  // Rows of other widths are neither titles nor footers.
  rows.front().number = first->number;
  if (rows.size() == 1) rows.push_back(rows.front());
  rows.back().number = SIZE_MAX - 1;
  TableHead head(table, rows, kColumnsRemedy, take_footers(text, sample.first_row(), columns));
  columns.are_poses =
      sample.width() >= 7 && (std::ranges::count(head.columns(), "qw", &Heading::meaning) > 0 ||
                              (sample.width() <= 8 && sample.holds_unit_vectors(sample.width() - 4, 4)) ||
                              ((sample.width() == 12 || sample.width() == 16) && sample.holds_unit_vectors(0)));
  if (options.columns.empty()) {
    columns.fields.resize(sample.width());
    if (!name_fields(file, head, sample, columns)) return std::nullopt;
  } else {
    head.warnings.clear();
    for (const std::string& name : options.columns) columns.fields.push_back({name});
  }
  if (!options.ignores_units) take_units(head, columns);
  set_types(sample, head, columns);
  columns.warnings = std::move(head.warnings);
  return columns;
}

}  // namespace vestige::io
