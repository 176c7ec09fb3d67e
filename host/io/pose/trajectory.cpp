#include "host/io/pose/trajectory.h"

#include <fmt/format.h>

#include "host/base/text.h"
#include "host/geometry/se3.h"
#include "host/io/pose/pose_columns.h"
#include "host/io/pose/pose_file.h"

namespace vestige::io {
namespace {

Pose pose_in_matrix_row(const Path& file, const Table& table, const Table::Line& line, double unit_m) {
  Eigen::Matrix4d matrix = Eigen::Matrix4d::Identity();
  for (int i = 0; i < 12; ++i) matrix(i / 4, i % 4) = table.number(line, i);
  matrix.topRightCorner<3, 1>() *= unit_m;
  const std::optional<Pose> pose = rigid_pose(matrix);
  if (!pose) fail(file, line.number, "the twelve numbers are not a rotation and a translation, row by row");
  return *pose;
}

/// Where the rows have their times, and in which unit.
struct TimeColumns {
  std::size_t column = 0;
  std::optional<double> unit_s;
  std::optional<std::size_t> nanoseconds;

  [[nodiscard]] double seconds_in(const Table& table, const Table::Line& line) const {
    const double stamp = table.number(line, column);
    // Dividing keeps the bits that images' times get from their names.
    return (!unit_s ? seconds_of_stamp(stamp) : (*unit_s < 1 ? stamp / std::round(1 / *unit_s) : stamp * *unit_s)) +
           (nanoseconds ? table.number(line, *nanoseconds) / 1e9 : 0);
  }
};

TimeColumns time_columns(const Table& table, TableHead& head, const PoseColumns& pose) {
  const std::optional<std::size_t> named = head.find("time");
  TimeColumns time{.column = named.value_or(0), .nanoseconds = head.find("nanoseconds")};
  if (!named && time.nanoseconds) return {*time.nanoseconds, 1e-9};
  if (std::ranges::count(pose.x_y_z_qx_qy_qz_qw, time.column) > 0)
    fail(table.file(), "has no column of times; call it time");
  const Heading& heading = head.columns()[time.column];
  if (heading.unit != nullptr && heading.unit->quantity == Unit::Of::time) time.unit_s = heading.unit->size;
  if (!heading.text.empty() && (!named || (!time.unit_s && (heading.unit != nullptr || !heading.remark.empty())))) {
    head.warnings.push_back(fmt::format("column {}, {}, is taken for the time; call it time [s], [ms], [us] or [ns]",
                                        time.column + 1, in_quotes(heading.text)));
  }
  return time;
}

}  // namespace

double seconds_of_stamp(double stamp) {
  return stamp / (stamp > 1e17 ? 1e9 : (stamp > 1e14 ? 1e6 : (stamp > 1e11 ? 1e3 : 1)));
}

Trajectory read_trajectory(const Path& file, std::vector<std::string>& warnings,
                           const std::vector<double>& frame_times_s) {
  const Table table(file);
  std::vector<std::string> notes;
  const std::vector<Table::Line> rows = table.rows(7, notes);
  if (rows.empty() && !table.lines().empty() && table.lines().back().starts_with_number())
    fail(file, table.lines().back().number, "expected time x y z qx qy qz qw");
  if (rows.empty()) fail(file, "holds no pose");
  TableHead head(table, rows);
  const std::size_t width = head.columns().size();
  const std::optional<PoseColumns> named = named_pose_columns(table, head);
  const bool are_matrices = !named && width == 12 && !frame_times_s.empty();
  const double matrix_unit_m = are_matrices ? metres_per_matrix_unit(head) : 1;
  const PoseColumns layout = named ? *named : usual_pose_columns(head, 1, width == kEurocColumns);
  TimeColumns time = are_matrices ? TimeColumns() : time_columns(table, head, layout);
  if (!time.unit_s && !named && width == kEurocColumns) time.unit_s = 1e-9;
  Trajectory poses;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const Table::Line& line = rows[row];
    if (line.has_missing_number()) continue;
    if (!named && (line.fields.size() != width || (width != 8 && width != kEurocColumns && !are_matrices)))
      fail(file, line.number, "expected time x y z qx qy qz qw");
    if (!are_matrices) {
      poses.emplace(time.seconds_in(table, line), layout.pose_in(table, line));
    } else if (row < frame_times_s.size()) {
      poses.emplace(frame_times_s[row], pose_in_matrix_row(file, table, line, matrix_unit_m));
    }
  }
  if (poses.empty()) fail(file, "holds no pose");
  add_warnings(file, head.warnings, warnings);
  add_warnings(file, notes, warnings);
  return poses;
}

std::optional<double> time_in_name(const Path& file) {
  const std::string stem = file.stem().string();
  for (const std::string_view word : split(stem, "_- ")) {
    const std::optional<double> stamp =
        word.find_first_not_of("0123456789.") == std::string::npos ? parse_number(word) : std::nullopt;
    if (stamp && (*stamp > 1e9 || word.find('.') != std::string::npos)) return seconds_of_stamp(*stamp);
  }
  return std::nullopt;
}

std::string trajectory_text(const std::vector<std::pair<double, Pose>>& poses) {
  std::string text;
  for (const auto& [time_s, pose] : poses) {
    const Vector3 at_m = pose.translation();
    const Eigen::Quaterniond turn(pose.linear());
    text += fmt::format("{:.6f} {:.6f} {:.6f} {:.6f} {:.8f} {:.8f} {:.8f} {:.8f}\n", time_s, at_m.x(), at_m.y(),
                        at_m.z(), turn.x(), turn.y(), turn.z(), turn.w());
  }
  return "# time x y z qx qy qz qw\n" + text;
}

std::optional<Pose> pose_at(const Trajectory& trajectory, double time_s) {
  constexpr double kLongestGapS = 0.2;
  constexpr double kSameMomentS = 0.02;
  const auto after = trajectory.lower_bound(time_s);
  if (after == trajectory.begin() || after == trajectory.end() || after->first - std::prev(after)->first > kLongestGapS)
    return nearest_in_time(trajectory, time_s, kSameMomentS);
  const auto& [before_s, before] = *std::prev(after);
  return geometry::interpolated(before, after->second, (time_s - before_s) / (after->first - before_s));
}

}  // namespace vestige::io
