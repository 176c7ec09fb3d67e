// 3DTK's .pose and .frames files. All poses that these functions take and return are in our frame.
#pragma once

#include "host/base/file.h"
#include "vestige/geometry.h"

namespace vestige::io {

/// 3DTK's frame is in centimetres, with x right, y up and z forward, which is left-handed.
Eigen::Affine3d three_dtk_from_ours();

/// From a position and three angles in degrees.
Pose pose_from_3dtk(const Vector3& position_cm, const Vector3& angles_deg);

/// The last line's.
Pose read_frames(const Path& file);

void write_frames(const Path& file, const Pose& world_from_scan);

void write_3dtk_pose(const Path& file, const Pose& world_from_scan);

}  // namespace vestige::io
