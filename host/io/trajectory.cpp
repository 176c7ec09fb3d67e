#include "host/io/trajectory.h"

#include <fmt/core.h>

#include "host/io/pose_file.h"
#include "host/io/table.h"

namespace vestige::io {
namespace {

/// EuRoC's rows go on with velocities and biases, or at least count in nanoseconds and name w first.
bool has_w_first(const Path& file, const Table::Line& line) {
  if (line.fields.size() > 8) return true;
  std::string heading = lower_case(read_text(file, LegacyText::as_windows_1252).substr(0, 2000));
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
  bool is_w_first = false;
  for (const Table::Line& line : table.lines()) {
    if (rows == 0 && !line.starts_with_number()) continue;
    if (rows++ == 0) {
      columns = line.fields.size();
      is_w_first = has_w_first(file, line);
    }
    if (line.has_missing_number()) continue;
    if (line.fields.size() != columns || (columns != 8 && columns != 17 && (columns != 12 || frame_times_s.empty())))
      fail(file, line.number, "expected time x y z qx qy qz qw");
    if (columns == 12) {
      if (rows <= frame_times_s.size()) poses.emplace(frame_times_s[rows - 1], pose_in_matrix_row(file, table, line));
      continue;
    }
    const auto number = [&](int field) { return table.number(line, field); };
    const int x = is_w_first ? 5 : 4;
    const Eigen::Quaterniond rotation(number(is_w_first ? 4 : 7), number(x), number(x + 1), number(x + 2));
    if (std::abs(rotation.norm() - 1) > 0.01) fail(file, line.number, "the quaternion's length is not 1");
    poses.emplace(columns == 17 ? number(0) / 1e9 : seconds_of_stamp(number(0)),
                  Eigen::Translation3d(number(1), number(2), number(3)) * rotation.normalized());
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
