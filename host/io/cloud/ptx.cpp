#include "host/io/cloud/ptx.h"

#include <fmt/core.h>

#include "host/base/table.h"
#include "host/io/cloud/point_fields.h"
#include "host/io/pose/pose_file.h"

namespace vestige::io {
namespace {

/// Walks the rows of numbers.
class PtxRows {
 public:
  PtxRows(Path file, std::string_view text) : file_(std::move(file)), lines_(text) {}

  [[nodiscard]] std::string_view rest() const { return lines_.rest(); }

  /// Without blank lines and comments. Empty at the end.
  std::string_view next_line() {
    while (const auto line = lines_.next()) {
      if (!is_blank_or_comment(*line) && *line != "\x1a") return *line;
    }
    return {};
  }

  const std::vector<double>& next_numbers(std::size_t fewest) {
    const std::string_view line = next_line();
    if (line.empty()) fail(file_, "is cut off in a scan's header; copy or export it again");
    if (!parse(line, ' ', fewest)) {
      const std::string tidied = tidy(line);
      if (!parse(tidied, find_separator({tidied}), fewest))
        complain(fmt::format("{} is not a row of {} numbers; the file is damaged or cut off", in_quotes(line), fewest));
    }
    return values_;
  }

  [[noreturn]] void complain(const std::string& problem) const { fail(file_, lines_.number(), problem); }

 private:
  bool parse(std::string_view line, char separator, std::size_t fewest) {
    split_row(line, separator, fields_);
    values_.clear();
    for (const std::string_view field : fields_) {
      const auto value = parse_cell(field);
      if (!value) return false;
      values_.push_back(*value);
    }
    return values_.size() >= fewest;
  }

  Path file_;
  Lines lines_;
  Cells fields_;
  std::vector<double> values_;
};

CloudFile read_grid(const Path& file, PtxRows rows, std::size_t cells, std::size_t grid_rows,
                    const Eigen::Matrix3d& distortion, Detail detail) {
  std::vector<double> record;
  std::optional<PointCollector> collector;
  std::size_t width = 0;
  std::size_t missed = 0;
  for (std::size_t cell = 0; cell < cells; ++cell) {
    const std::vector<double>& values = rows.next_numbers(3);
    // A missed return may have fewer columns than the others.
    if (values[0] == 0 && values[1] == 0 && values[2] == 0) {
      ++missed;
      continue;
    }
    if (!collector) {
      std::vector<Field> fields = {{"x"}, {"y"}, {"z"}, {"intensity"}, {"red"}, {"green"}, {"blue"}};
      if (values.size() == 6) fields.erase(fields.begin() + 3);
      width = std::min(values.size(), fields.size());
      fields.resize(width);
      fields.insert(fields.end(), {{"row_index"}, {"column_index"}});
      collector.emplace(file, fields, detail).reserve(cells - cell);
    }
    if (values.size() < width) rows.complain(fmt::format("expected {} numbers; the file is damaged or cut off", width));
    const std::size_t column = cell / grid_rows;
    record.assign(values.data(), values.data() + width);
    record.insert(record.end(), {static_cast<double>(cell % grid_rows), static_cast<double>(column)});
    collector->add(record);
  }
  CloudFile result = collector ? std::move(*collector).finish() : CloudFile();
  result.dropped += missed;
  for (Vector3& point_m : result.cloud.points_m) point_m = distortion * point_m;
  return result;
}

}  // namespace

std::vector<ScanEntry> open_ptx(const Path& file) {
  const auto contents = std::make_shared<const TextOrBinaryFile>(file);
  PtxRows rows(file, contents->bytes());
  std::vector<ScanEntry> scans;
  while (!PtxRows(rows).next_line().empty()) {
    double cells = 1;
    std::size_t grid_rows = 0;
    for (int side = 0; side < 2; ++side) {
      const std::vector<double>& values = rows.next_numbers(1);
      if (values.size() > 1 || !(values[0] >= 0) || values[0] != std::floor(values[0]))
        rows.complain("expected a scan's number of columns or rows");
      cells *= values[0];
      grid_rows = static_cast<std::size_t>(std::min(values[0], 1e15));
    }
    for (int line = 0; line < 4; ++line) rows.next_numbers(3);  // The position and axes repeat the matrix.
    Eigen::Matrix<double, 3, 4> matrix;
    for (int column = 0; column < 4; ++column) matrix.col(column) = Vector3(rows.next_numbers(3).data());
    if (!(matrix.array().abs() < 1e9).all()) rows.complain("the scan's matrix is not made of numbers");
    const PtxRows grid = rows;
    std::size_t count = 0;
    while (static_cast<double>(count) < cells && !rows.next_line().empty()) ++count;
    if (static_cast<double>(count) != cells)
      fail(file, fmt::format("is cut off: a scan's header promises {:.0f} points; copy or export it again", cells));
    contents->release_before(rows.rest());

    Pose pose(Eigen::Translation3d(matrix.col(3)));
    pose.linear() = nearest_rotation(matrix.leftCols<3>()).value_or(Eigen::Matrix3d::Identity());
    const Eigen::Matrix3d distortion = pose.linear().transpose() * matrix.leftCols<3>();
    scans.push_back(
        {.file_from_scan = pose, .read = [file, contents, grid, count, grid_rows, distortion](Detail detail) {
           CloudFile result = read_grid(file, grid, count, grid_rows, distortion, detail);
           contents->release_before({});
           return result;
         }});
  }
  return scans;
}

}  // namespace vestige::io
