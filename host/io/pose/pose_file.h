// Poses as text or JSON.
#pragma once

#include <optional>

#include "host/base/file.h"
#include "vestige/geometry.h"

namespace vestige::io {

struct NamedPose {
  std::string name;  ///< Empty where the file gives none.
  std::optional<Pose> pose;
};

/// Our poses.json; 3DTK's .pose and .frames; a folder with a file for each pose; or text with 4 x 4 matrices, or with a
/// row for each pose: an optional name, then 12 or 16 entries by rows, or [time] x y z qx qy qz qw.
std::vector<NamedPose> read_poses(const Path& file_or_folder);

/// Throws InputError unless the file holds exactly one.
Pose read_pose(const Path& file);

/// Of the .frames or else the .pose file that has the scan's name.
std::optional<Pose> read_pose_beside(const Path& scan);

/// The pose of each of `names`: by name, else by the last number in a name, else by order. `file` is for the message.
std::vector<std::optional<Pose>> assign_poses(const std::vector<std::string>& names,
                                              const std::vector<NamedPose>& poses, const Path& file);

inline std::vector<std::optional<Pose>> poses_for(const std::vector<std::string>& names, const Path& file_or_folder) {
  return assign_poses(names, read_poses(file_or_folder), file_or_folder);
}

/// Four rows of four.
void write_pose_matrix(const Path& file, const Pose& pose);

/// Files round their numbers. These undo that, and give nothing for a matrix that scales, shears or mirrors.
std::optional<Eigen::Matrix3d> nearest_rotation(const Eigen::Matrix3d& matrix);
std::optional<Pose> rigid_pose(const Eigen::Matrix4d& matrix);

/// Likewise, and nothing for a quaternion whose length is not 1.
std::optional<Pose> rigid_pose(const Vector3& position_m, const Eigen::Quaterniond& rotation);

}  // namespace vestige::io
