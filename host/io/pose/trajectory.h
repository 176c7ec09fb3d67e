// Poses in time.
#pragma once

#include <map>
#include <optional>

#include "host/base/file.h"
#include "vestige/geometry.h"

namespace vestige::io {

/// By seconds.
using Trajectory = std::map<double, Pose>;

/// TUM's rows of time x y z qx qy qz qw, or EuRoC's of nanoseconds x y z qw qx qy qz and more. Where `frame_times_s` is
/// given, also KITTI's: twelve entries of a matrix for each frame.
Trajectory read_trajectory(const Path& file, std::vector<std::string>& warnings,
                           const std::vector<double>& frame_times_s = {});

/// In TUM's rows.
std::string trajectory_text(const std::vector<std::pair<double, Pose>>& poses);

/// Between two poses that are close in time, or else one of about that moment.
std::optional<Pose> pose_at(const Trajectory& trajectory, double time_s);

/// The entry that is nearest in time, if one is within `most_s`.
template <class T>
std::optional<T> nearest_in_time(const std::map<double, T>& values, double time_s, double most_s) {
  std::optional<T> nearest;
  for (auto at = values.lower_bound(time_s - most_s); at != values.end() && at->first <= time_s + most_s; ++at) {
    nearest = at->second;
    most_s = std::abs(at->first - time_s);
  }
  return nearest;
}

/// Of a time in seconds, or one since 1970 in milliseconds, microseconds or nanoseconds.
double seconds_of_stamp(double stamp);

/// A time since 1970, or seconds with a fraction, that a file is named by.
std::optional<double> time_in_name(const Path& file);

}  // namespace vestige::io
