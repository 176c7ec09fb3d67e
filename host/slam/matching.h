// Which feature of a frame shows which landmark.
#pragma once

#include "host/slam/pose_fit.h"

namespace vestige::slam {

/// A point in space, and how it looked from somewhere.
struct Landmark {
  int point;  ///< Or kNone.
  Vector3 position_m, depth_sigma_m;
  Vector3 seen_from_m;
  int level;
  const kernels::BinaryDescriptor* descriptor;
};

/// The view's points, and its other features that have a depth.
std::vector<Landmark> landmarks_of(const Atlas& atlas, const View& view);

/// Each as the keyframe nearest to `eye_m` saw it.
std::vector<Landmark> landmarks_of(const Atlas& atlas, const std::vector<int>& points, const Vector3& eye_m);

struct SearchWindow {
  double radius_px;  ///< At the finest level.
  int most_bits;
};

/// Looks for each landmark about where `camera_from_map` puts it. `expected` gets the points that it should have found.
std::vector<Match> match_by_projection(const StereoCamera& camera, const Frame& frame,
                                       const std::vector<Landmark>& landmarks, const Pose& camera_from_map,
                                       const SearchWindow& window, std::vector<int>* expected = nullptr);

/// Pairs of a query's number and a candidate's that are clearly each other's best.
std::vector<std::pair<int, int>> match_descriptors(const std::vector<kernels::BinaryDescriptor>& queries,
                                                   const std::vector<kernels::BinaryDescriptor>& candidates,
                                                   kernels::HammingMatcher& matcher);

/// With no pose to go by.
std::vector<Match> match_by_appearance(const Frame& frame, const std::vector<Landmark>& landmarks,
                                       kernels::HammingMatcher& matcher);

}  // namespace vestige::slam
