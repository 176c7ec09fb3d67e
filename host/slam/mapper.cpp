#include "host/slam/mapper.h"

#include "host/slam/bundle.h"

namespace vestige::slam {
namespace {

/// Those that frames should have found and did not, and those that no later keyframe has.
void cull_points(Atlas& atlas, const std::vector<int>& points, int newest) {
  constexpr int kFairChances = 8;
  constexpr int kTrialKeyframes = 3;
  for (const int id : points) {
    const MapPoint& point = atlas.points[id];
    if (point.expected < kFairChances || point.observations.size() > 2) continue;
    const bool is_alone = point.observations.size() == 1 && point.observations[0].keyframe + kTrialKeyframes <= newest;
    // A young point may not have been looked for much, and an old one is also looked for from where it is hidden.
    const bool is_young = point.observations[0].keyframe + 2 * kTrialKeyframes > newest;
    if (is_alone || (is_young && 4 * point.found < point.expected)) atlas.remove_point(id);
  }
}

/// Where two rays come nearest, if they meet at an angle that tells a depth and the point suits both.
std::optional<Vector3> triangulate(const Atlas& atlas, const std::array<Observation, 2>& observations) {
  constexpr double kLeastSine = 0.02;
  std::array<Vector3, 2> eyes_m;
  std::array<Vector3, 2> rays;
  for (int i = 0; i < 2; ++i) {
    const Keyframe& keyframe = atlas.keyframes[observations[i].keyframe];
    eyes_m[i] = keyframe.center_m();
    rays[i] = keyframe.camera_from_map.linear().transpose() *
              atlas.camera.ray(atlas.feature(observations[i]).measured_px()).normalized();
  }
  const Vector3 normal = rays[0].cross(rays[1]);
  if (normal.norm() < kLeastSine) return std::nullopt;
  const auto foot_m = [&](int i) -> Vector3 {
    return eyes_m[i] + rays[i] * ((eyes_m[1] - eyes_m[0]).cross(rays[1 - i]).dot(normal) / normal.squaredNorm());
  };
  Vector3 point_m = (foot_m(0) + foot_m(1)) / 2;
  if (atlas.squared_error(point_m, observations[0]) + atlas.squared_error(point_m, observations[1]) >
      kLargestSquaredError / 2)
    return std::nullopt;
  return point_m;
}

struct Unmatched {
  std::vector<int> features;
  std::vector<kernels::BinaryDescriptor> descriptors;

  explicit Unmatched(const Keyframe& keyframe) {
    for (int i = 0; i < std::ssize(keyframe.points); ++i) {
      if (keyframe.points[i] != kNone) continue;
      features.push_back(i);
      descriptors.push_back(keyframe.frame->descriptors[i]);
    }
  }
};

/// For what is too far for stereo, or has no stereo match.
void add_triangulated_points(Atlas& atlas, int keyframe, int other, kernels::HammingMatcher& matcher) {
  const Unmatched ours(atlas.keyframes[keyframe]);
  const Unmatched theirs(atlas.keyframes[other]);
  for (const auto& [i, j] : match_descriptors(ours.descriptors, theirs.descriptors, matcher)) {
    const std::array observations = {Observation{keyframe, ours.features[i]}, Observation{other, theirs.features[j]}};
    const std::optional<Vector3> point_m = triangulate(atlas, observations);
    if (!point_m) continue;
    const int point = atlas.add_point(*point_m, observations[0]);
    atlas.link(point, observations[1]);
    atlas.update_depth_sigma(point);
  }
}

/// Nine in ten of its points are in three other keyframes, at about its scale or finer.
bool is_redundant(const Atlas& atlas, int id) {
  const Keyframe& keyframe = atlas.keyframes[id];
  int all = 0;
  int spare = 0;
  for (std::size_t i = 0; i < keyframe.points.size(); ++i) {
    if (keyframe.points[i] == kNone) continue;
    const int level = keyframe.frame->features[i].level;
    const auto is_as_good = [&](const Observation& other) {
      return other.keyframe != id && atlas.feature(other).level <= level + 1;
    };
    ++all;
    spare += std::ranges::count_if(atlas.points[keyframe.points[i]].observations, is_as_good) >= 3 ? 1 : 0;
  }
  return 10 * spare > 9 * all;
}

}  // namespace

void add_stereo_points(Atlas& atlas, int id) {
  const Keyframe& keyframe = atlas.keyframes[id];
  const Pose map_from_camera = keyframe.camera_from_map.inverse();
  for (int i = 0; i < std::ssize(keyframe.points); ++i) {
    const Feature& feature = keyframe.frame->features[i];
    if (keyframe.points[i] != kNone || !feature.has_depth()) continue;
    atlas.update_depth_sigma(atlas.add_point(map_from_camera * atlas.camera.point_m(feature.measured_px()), {id, i}));
  }
}

void fuse_into_keyframe(Atlas& atlas, int keyframe, const std::vector<int>& points, double radius_px) {
  const Keyframe& view = atlas.keyframes[keyframe];
  std::vector<int> others = points;
  std::erase_if(others, [&](int point) {
    return point == kNone || std::ranges::count(atlas.points[point].observations, keyframe, &Observation::keyframe) > 0;
  });
  for (const Match& match : match_by_projection(atlas.camera, *view.frame, landmarks_of(atlas, others, view.center_m()),
                                                view.camera_from_map, {radius_px, 56})) {
    // After a loop, what is left of the error is the adjustment's to remove.
    const double most = kLargestSquaredError * std::pow(radius_px / 3, 2);
    if (atlas.points[match.point].observations.empty() ||
        squared_error(atlas.camera, *view.frame, match, view.camera_from_map) > most)
      continue;
    if (const int own = view.points[match.feature]; own != kNone) {
      atlas.merge_points(match.point, own);
    } else {
      atlas.link(match.point, {keyframe, match.feature});
    }
  }
}

void map_keyframe(Atlas& atlas, int keyframe, kernels::HammingMatcher& matcher) {
  const std::vector<int> near = atlas.around(keyframe, 10);
  cull_points(atlas, atlas.points_of(near), keyframe);
  add_stereo_points(atlas, keyframe);
  for (std::size_t i = 1; i < near.size(); ++i) fuse_into_keyframe(atlas, near[i], atlas.keyframes[keyframe].points, 3);
  for (std::size_t i = 1; i < near.size() && i <= 2; ++i) add_triangulated_points(atlas, keyframe, near[i], matcher);
  local_bundle_adjustment(atlas, keyframe);
  for (const int other : near) {
    if (other + 1 >= keyframe || other == atlas.keyframes[other].submap || !is_redundant(atlas, other)) continue;
    atlas.remove_keyframe(other, atlas.covisible_with(other).front().keyframe);
  }
}

}  // namespace vestige::slam
