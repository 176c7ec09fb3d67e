// The values that registration takes and gives.
#pragma once

#include <optional>
#include <string>

#include "vestige/geometry.h"

namespace [[gnu::visibility("default")]] vestige {

enum class IcpMetric { point_to_point, point_to_plane, gicp };

enum class IcpStop {
  converged,
  iteration_limit,
  degenerate,  ///< It converged, but the surfaces leave some motion free.
  no_overlap
};

/// A motion that slides the shared surfaces along themselves, as along a corridor, so that they cannot measure it.
struct FreeMotion {
  bool is_turn = false;
  Vector3 direction;  ///< Of the shift, or of the turn's axis.
  Vector3 through_m;  ///< A point on the axis; for a shift, the middle of the overlap.
};
using DegenerateDirection = FreeMotion;

enum class PanoramaProjection { equirectangular, mercator };

/// Where a pair of scans got the pose that ICP started from.
enum class Start {
  poses,         ///< Pose files, odometry or a tracker.
  shared_frame,  ///< The scans came in one frame.
  panorama,      ///< SIFT in panoramas of reflectance.
  features,      ///< FPFH.
  neighbours     ///< The links between other scans.
};

/// Two scans, by their indices, whose correspondences went into the result.
struct ScanLink {
  std::size_t source = 0;
  std::size_t target = 0;
  Start start = Start::features;
  double overlap = 0;  ///< The source's share.
  double residual_m = 0;
  std::vector<FreeMotion> free_motions;  ///< In the world. Along them the link keeps its starting pose.
};

/// A match that looked right by itself.
struct RejectedMatch {
  std::size_t source = 0;
  std::size_t target = 0;
  std::string reason;
};

}  // namespace vestige
