// Poses as text or JSON.
#pragma once

#include <optional>

#include "host/base/file.h"
#include "vestige/geometry.h"

namespace vestige::io {

struct NamedPose {
  std::string name;  ///< Empty where the file gives none.
  std::optional<Pose> pose;
  std::vector<std::string> other_names;  ///< From further columns that may name it.
  std::string number;                    ///< Of its row, which may or may not be that of a scan.
};

struct PoseFile {
  std::vector<NamedPose> poses;

  /// What the registration that wrote a poses.json was given, and so how its scans must be read for the poses to fit.
  std::string crs, source_crs, unit;

  /// Of such a registration's world, as WKT; empty for a local one.
  std::optional<std::string> coordinate_system;

  /// It is from a version that did not convert feet to metres.
  bool is_in_scans_unit = false;
};

/// Our poses.json; 3DTK's .pose and .frames; a folder with a file for each pose; or text with 4 x 4 matrices, or with a
/// row for each pose: an optional name, then 12 or 16 entries by rows, or [time] x y z qx qy qz qw.
PoseFile read_poses(const Path& file_or_folder, std::vector<std::string>& warnings);

/// Throws InputError unless the file holds exactly one.
Pose read_pose(const Path& file, std::vector<std::string>& warnings);

/// Of the .frames or else the .pose file that has the scan's name.
std::optional<Pose> read_pose_beside(const Path& scan, std::vector<std::string>& warnings);

/// Four rows of four.
void write_pose_matrix(const Path& file, const Pose& pose);

/// Files round their numbers. These undo that, and give nothing for a matrix that scales, shears or mirrors.
std::optional<Eigen::Matrix3d> nearest_rotation(const Eigen::Matrix3d& matrix);
std::optional<Pose> rigid_pose(const Eigen::Matrix4d& matrix);

/// Likewise, and nothing for a quaternion whose length is not 1.
std::optional<Pose> rigid_pose(const Vector3& position_m, const Eigen::Quaterniond& rotation);

}  // namespace vestige::io
