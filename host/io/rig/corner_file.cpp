#include "host/io/rig/corner_file.h"

#include <fmt/core.h>

#include <algorithm>

#include "host/base/table_head.h"
#include "host/base/yaml_value.h"

namespace vestige::io {
namespace {

constexpr double kFarthestPx = 1e6;

std::vector<double> corner_numbers_in_yaml(const Path& file) {
  const YamlValue root = YamlValue::load(file);
  std::optional<YamlValue> list;
  for (const char* key : {"points", "corners", "image_points"}) {
    if (root.is_mapping() && !list) list = root.find(key);
  }
  if (!list) fail(file, "is no corner file: it lacks 'points: [x, y, x, y, ...]'");
  std::vector<double> numbers;
  for (const YamlValue& item : (list->is_mapping() ? list->require("data", "[x, y, ...]") : *list).items()) {
    std::ranges::copy(item.is_list() ? item.numbers(2, -kFarthestPx, kFarthestPx)
                                     : std::vector{item.number(-kFarthestPx, kFarthestPx)},
                      std::back_inserter(numbers));
  }
  return numbers;
}

std::vector<double> corner_numbers_in_text(const Path& file) {
  const Table table(file);
  std::vector<std::string> footers;  // The board's count of corners shows whether one was lost.
  const std::vector<Table::Line> rows = table.rows(2, footers);
  TableHead head(table, rows);
  std::vector<std::size_t> columns;  // Of x and y, where headings name them.
  if (const auto [x, y, z] = head.find_axes(); x && y) columns = {*x, *y};
  std::vector<double> numbers;
  for (const Table::Line& line : rows) {
    const std::vector<std::string>& fields = line.fields;
    if (columns.empty() ? fields.size() != 2 && fields.size() != 3 : fields.size() <= std::ranges::max(columns))
      fail(file, line.number, "expected a corner's x and y: alone, after its number, or under those headings");
    for (const std::size_t field : columns.empty() ? std::vector{fields.size() - 2, fields.size() - 1} : columns) {
      numbers.push_back(table.number(line, field));
      if (std::abs(numbers.back()) > kFarthestPx) fail(file, line.number, "this corner lies in no picture");
    }
  }
  return numbers;
}

}  // namespace

std::vector<Vector2> read_corners(const Path& file, std::size_t count) {
  const std::vector<double> numbers =
      extension_of(file).starts_with(".y") ? corner_numbers_in_yaml(file) : corner_numbers_in_text(file);
  if (numbers.size() != 2 * count)
    fail(file, fmt::format("holds {:g} corners, and the board has {}", static_cast<double>(numbers.size()) / 2, count));
  std::vector<Vector2> corners_px(count);
  for (std::size_t i = 0; i < count; ++i) corners_px[i] = Vector2(&numbers[2 * i]);
  return corners_px;
}

}  // namespace vestige::io
