#include "host/io/pose/trajectory.h"

#include <fmt/format.h>

#include "host/io/pose/pose_columns.h"
#include "host/io/pose/pose_file.h"

namespace vestige::io {
namespace {

/// EuRoC's rows go on with velocities and biases, or at least count in nanoseconds and name w first.
bool has_w_first(const Table& table, const Table::Line& line) {
  if (line.fields.size() > 8) return true;
  std::string heading;
  for (const Table::Line& top : table.top_lines())
    heading += lower_case(fmt::format("{} ", fmt::join(top.fields, " ")));
  std::erase(heading, '_');
  return heading.find("qrsw") != std::string::npos || heading.find("qw") < heading.find("qx");
}

Pose pose_in_matrix_row(const Path& file, const Table& table, const Table::Line& line) {
  Eigen::Matrix4d matrix = Eigen::Matrix4d::Identity();
  for (int i = 0; i < 12; ++i) matrix(i / 4, i % 4) = table.number(line, i);
  const std::optional<Pose> pose = rigid_pose(matrix);
  if (!pose) fail(file, line.number, "the twelve numbers are not a rotation and a translation, row by row");
  return *pose;
}

}  // namespace

double seconds_of_stamp(double stamp) {
  return stamp / (stamp > 1e17 ? 1e9 : (stamp > 1e14 ? 1e6 : (stamp > 1e11 ? 1e3 : 1)));
}

Trajectory read_trajectory(const Path& file, const std::vector<double>& frame_times_s) {
  const Table table(file);
  Trajectory poses;
  std::size_t rows = 0;
  std::size_t columns = 0;
  std::optional<PoseColumns> named = find_pose_columns(table);
  if (named && !named->time) named.reset();
  PoseColumns layout = named.value_or(PoseColumns{.x_y_z_qx_qy_qz_qw = {1, 2, 3, 4, 5, 6, 7}});
  for (const Table::Line& line : table.lines()) {
    if (named ? line.number <= named->heading_line : rows == 0 && !line.starts_with_number()) continue;
    if (rows++ == 0 && !named) {
      columns = line.fields.size();
      if (has_w_first(table, line)) layout.x_y_z_qx_qy_qz_qw = {1, 2, 3, 5, 6, 7, 4};
    }
    if (line.has_missing_number()) continue;
    if (!named &&
        (line.fields.size() != columns || (columns != 8 && columns != 17 && (columns != 12 || frame_times_s.empty()))))
      fail(file, line.number, "expected time x y z qx qy qz qw");
    if (columns == 12) {
      if (rows <= frame_times_s.size()) poses.emplace(frame_times_s[rows - 1], pose_in_matrix_row(file, table, line));
      continue;
    }
    const double stamp = table.number(line, layout.time.value_or(0));
    poses.emplace(line.fields.size() == 17 ? stamp / 1e9 : seconds_of_stamp(stamp), layout.pose_in(table, line));
  }
  if (poses.empty()) fail(file, "holds no pose");
  return poses;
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
  const double share = (time_s - before_s) / (after->first - before_s);
  return Eigen::Translation3d(before.translation() * (1 - share) + after->second.translation() * share) *
         Eigen::Quaterniond(before.linear()).slerp(share, Eigen::Quaterniond(after->second.linear()));
}

}  // namespace vestige::io
