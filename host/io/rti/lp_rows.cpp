#include "host/io/rti/lp_rows.h"

#include <fmt/core.h>

#include <algorithm>

#include "host/base/table_head.h"
#include "host/io/image/image_file.h"

namespace vestige::io {
namespace {

using Rows = std::vector<Table::Line>;

/// One cell for a name, which may hold spaces, and one for each number after it. Programs mix separators even within a
/// row, as with a tab after the name, or commas only between the numbers.
void part_name_and_numbers(Table::Line& row) {
  constexpr std::string_view kPadding = " \t;,|\"";
  const std::string_view line = trim(row.text, kPadding);
  for (const std::string_view separators : {" \t;|", " \t,"}) {  // Commas are more often decimal ones.
    const Cells cells = split(line, separators);
    std::size_t first = cells.size();
    while (first > 0 && parse_number(trim(cells[first - 1], kPadding))) --first;
    if (cells.size() - first < 3) continue;
    row.fields.clear();
    if (first > 0) row.fields.emplace_back(trim(line.substr(0, cells[first].data() - line.data()), kPadding));
    for (; first < cells.size(); ++first) row.fields.emplace_back(trim(cells[first], kPadding));
    return;
  }
}

bool are_unit_vectors(const Rows& rows, std::size_t from_end) {
  return std::ranges::all_of(rows, [&](const Table::Line& row) {
    double sum = 0;
    for (std::size_t i = 0; i < 3; ++i)
      sum += std::pow(parse_number(row.fields[row.fields.size() - from_end + i]).value_or(NAN), 2);
    return std::abs(sum - 1) < 0.03;
  });
}

/// How far from its row's end a light starts, where no heading says. A number may end a name, as in "light 12".
std::size_t start_from_end(const Table& table, const Rows& rows, std::vector<std::string>& notes) {
  const std::size_t numbers = std::ranges::min(rows, {}, &Table::Line::numbers).numbers();
  if (numbers <= 3) return 3;
  std::vector<std::size_t> fitting;
  for (std::size_t from_end = numbers; from_end >= 3; --from_end) {
    if (are_unit_vectors(rows, from_end)) fitting.push_back(from_end);
  }
  const bool has_whole_name = has_image_extension(rows[0].fields[0]);
  const bool starts_whole = std::ranges::all_of(
      rows, [&](const Table::Line& row) { return is_written_whole(row.fields[row.fields.size() - numbers]); });
  if (fitting.empty() && numbers == 4 && starts_whole && !has_whole_name) fitting = {3};
  if (fitting.size() != 1) {
    fail(table.file(), rows[0].number,
         fmt::format(
             "has {} numbers in a row, where a light has three; remove the others, or add the heading 'name x y z'",
             numbers));
  }
  if (fitting[0] > 3 || has_whole_name) {
    notes.push_back(fmt::format(
        "its rows have {} numbers; the three from number {} on are taken for the light, and the others are not used. A "
        "heading such as 'name x y z other' says otherwise",
        numbers, numbers - fitting[0] + 1));
  }
  return fitting[0];
}

/// A dome's own program may not keep to one separator, so the rows are parted anew, and found by that.
Rows rows_of(const Table& table, std::vector<std::string>& notes) {
  Rows rows = table.lines();
  for (Table::Line& row : rows) {
    if (table.separator() == ' ' || row.numbers() < 3) part_name_and_numbers(row);
  }
  const auto is_row = [](const Table::Line& line) { return line.numbers() >= 3; };
  rows.erase(rows.begin(), std::ranges::find_if(rows, is_row));
  while (rows.size() > 1 && is_footer(rows.back().cells(), rows[0].cells()) &&
         !has_image_extension(rows.back().fields[0])) {
    notes.push_back(footer_note(rows.back().number, rows.back().text));
    rows.pop_back();
  }
  return rows;
}

[[noreturn]] void refuse_row(const Path& file, const Table::Line& line) {
  fail(file, line.number, in_quotes(line.text) + " is not a row of the form 'name x y z'");
}

void check_count(const Table& table, const Rows& rows, std::vector<std::string>& notes) {
  std::optional<std::size_t> count;
  for (const Table::Line& line : table.lines()) {
    if (line.number >= rows[0].number) break;
    if (count && line.numbers() > 0) refuse_row(table.file(), line);
    if (!count && line.fields.size() == 1) count = parse_count(line.fields[0]);
  }
  if (count && *count != rows.size())
    notes.push_back(fmt::format("its count is {}, but it has {} rows", *count, rows.size()));
}

}  // namespace

std::vector<LightRow> read_light_rows(const Path& file, std::vector<std::string>& warnings) {
  const Table table(file);
  std::vector<std::string> notes;
  const Rows rows = rows_of(table, notes);
  if (rows.empty()) fail(file, "has no rows of the form 'name x y z'");
  for (const Table::Line& row : rows) {
    if (row.numbers() < 3) refuse_row(file, row);
  }
  check_count(table, rows, notes);
  TableHead head(table, rows);
  const std::array axes = {head.find("x"), head.find("y"), head.find("z")};
  const bool is_named = std::count(axes.begin(), axes.end(), std::nullopt) == 0;
  std::optional<std::size_t> name_column = head.find("file");
  if (!name_column) name_column = head.find("name");
  if (const std::optional<Table::Line>& heading = head.heading(); heading && !is_named) {
    notes.push_back(
        fmt::format("the heading {} is not understood, so the rows are taken for 'name x y z'; if they are "
                    "not, call the columns so",
                    in_quotes(heading->text)));
  }
  const std::size_t from_end = is_named ? 0 : start_from_end(table, rows, notes);
  std::vector<LightRow> lights;
  for (const Table::Line& row : rows) {
    LightRow& light = lights.emplace_back(LightRow{.line = row.number});
    const std::size_t first = is_named ? std::ranges::min(axes).value_or(0) : row.fields.size() - from_end;
    for (int axis = 0; axis < 3; ++axis)
      light.light[axis] = table.number(row, is_named ? axes[axis].value_or(0) : first + axis);
    if (!light.light.allFinite() || light.light.norm() < 1e-9) fail(file, row.number, "the light has no direction");
    light.light.normalize();
    const auto with_ending =
        std::ranges::find_if(row.fields, [](const std::string& cell) { return has_image_extension(cell); });
    if (with_ending != row.fields.end() &&
        (is_named || with_ending == row.fields.begin() || table.separator() != ',')) {
      light.name = *with_ending;
    } else if (is_named && name_column && *name_column < row.fields.size()) {
      light.name = row.fields[*name_column];
    } else {
      for (std::size_t i = 0; i < first; ++i)
        light.name += (i > 0 ? std::string(1, table.separator()) : "") + row.fields[i];
    }
  }
  add_warnings(file, head.warnings, warnings);
  add_warnings(file, notes, warnings);
  return lights;
}

}  // namespace vestige::io
