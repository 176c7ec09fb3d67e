// What a new keyframe does to the map around it (Radl 2019, section 2.3.2).
#pragma once

#include "host/slam/matching.h"

namespace vestige::slam {

/// Makes points, merges those that are there twice, adjusts, and culls points and keyframes.
void map_keyframe(Atlas& atlas, int keyframe, kernels::HammingMatcher& matcher);

/// For each feature that has a depth and no point yet.
void add_stereo_points(Atlas& atlas, int id);

/// Gives the keyframe those of `points` that it shows. Where it has its own for the feature, the two are fused.
void fuse_into_keyframe(Atlas& atlas, int keyframe, const std::vector<int>& points, double radius_px);

}  // namespace vestige::slam
