#pragma once

#include "host/scan/icp.h"
#include "host/scan/range_image.h"

namespace vestige::scan {

/// A scan at three resolutions, about its own middle so that floats hold it.
struct PreparedScan {
  enum Level { kCoarse, kMedium, kFine, kLevels };

  Vector3 middle_m;  ///< In the scan's frame; everything below is relative to it.
  std::vector<Vector3> coarse_points_m, coarse_normals;
  Eigen::MatrixXf features;  ///< Of the coarse points.
  std::array<std::unique_ptr<kernels::PointIndex>, kLevels> index;
  RangeImage seen;
};

double voxel_of(PreparedScan::Level level, double coarse_voxel_m);

/// ICP's reach and robust scale at a level.
IcpOptions icp_options(PreparedScan::Level level, double coarse_voxel_m);

/// The voxel that leaves a typical one of the scans a few thousand points. All other lengths follow from it, so a
/// statue and a square both register without tuning.
double choose_coarse_voxel_m(const std::vector<Cloud>& scans);

PreparedScan prepare(const Cloud& scan, double coarse_voxel_m, const kernels::Backend& backend);

}  // namespace vestige::scan
