// Bundle adjustment: the poses and points that explain all observations best.
#pragma once

#include "host/slam/atlas.h"

namespace vestige::slam {

/// Both solvers minimise the sum of s log(1 + error^2 / s), Cauchy's loss, with this s.
constexpr double kCauchySquaredScale = 5;

struct Bundle {
  struct Observation {
    int camera, point;
    Vector3 measured_px, weights;
  };

  StereoCamera camera;
  std::vector<Pose> cameras_from_map;
  int free_cameras = 0;  ///< The first ones. The others are held.
  std::vector<Vector3> points_m;
  std::vector<Observation> observations;  ///< By point.
};

/// For up to about a hundred free cameras: Levenberg-Marquardt on the dense Schur complement.
void solve_small_bundle(Bundle& bundle, int iterations);

/// For any number, by Ceres.
void solve_large_bundle(Bundle& bundle, int iterations);

/// Each moves the keyframes and their points, and then drops the outliers.
void local_bundle_adjustment(Atlas& atlas, int keyframe);
void global_bundle_adjustment(Atlas& atlas, int submap);

}  // namespace vestige::slam
