// A frame's pose from the points that its features show.
#pragma once

#include "host/slam/atlas.h"
#include "kernels/runtime/random.h"

namespace vestige::slam {

struct Match {
  int feature;
  int point;  ///< kNone for a point that only one stereo pair has measured.
  Vector3 position_m, depth_sigma_m;
};

struct PoseFit {
  Pose camera_from_map = Pose::Identity();
  std::vector<Match> inliers;

  [[nodiscard]] int support() const { return static_cast<int>(inliers.size()); }
};

/// In deviations. An error that the uncertainty of the match's depth explains counts for little.
double squared_error(const StereoCamera& camera, const Frame& frame, const Match& match, const Pose& camera_from_map);

/// Of the camera's position, as a share of the frame's depth. Many matches that all lie in one far patch leave it open.
double relative_deviation(const StereoCamera& camera, const Frame& frame, const PoseFit& fit);

/// From a guess that is up to about `slack` deviations off.
PoseFit refine_pose(const StereoCamera& camera, const Frame& frame, const std::vector<Match>& matches, Pose guess,
                    double slack);

/// By RANSAC. Nine in ten of the matches may be wrong.
PoseFit ransac_pose(const StereoCamera& camera, const Frame& frame, const std::vector<Match>& matches,
                    kernels::Random& random);

}  // namespace vestige::slam
