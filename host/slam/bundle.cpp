#include "host/slam/bundle.h"

namespace vestige::slam {
namespace {

void remove_outliers(Atlas& atlas, int point) {
  std::vector<Observation> outliers;
  for (const Observation& observation : atlas.points[point].observations) {
    if (!(atlas.squared_error(atlas.points[point].position_m, observation) < kLargestSquaredError))
      outliers.push_back(observation);
  }
  for (const Observation& observation : outliers) atlas.unlink(observation);
  atlas.update_depth_sigma(point);
}

/// The oldest of `keyframes` is held if the submap starts with it, or if nothing outside holds them.
void adjust(Atlas& atlas, std::vector<int> keyframes, void (*solve)(Bundle&, int), int iterations) {
  constexpr int kFirmHold = 100;
  std::ranges::sort(keyframes, std::greater());
  Bundle bundle{atlas.camera, {}, static_cast<int>(keyframes.size())};
  std::vector<int> camera_numbers(atlas.keyframes.size(), kNone);
  const auto camera_of = [&](int keyframe) {
    if (camera_numbers[keyframe] == kNone) {
      camera_numbers[keyframe] = static_cast<int>(bundle.cameras_from_map.size());
      bundle.cameras_from_map.push_back(atlas.keyframes[keyframe].camera_from_map);
    }
    return camera_numbers[keyframe];
  };
  for (const int keyframe : keyframes) camera_of(keyframe);
  std::vector<int> points = atlas.points_of(keyframes);
  std::erase_if(points, [&](int point) { return atlas.points[point].observations.size() < 2; });
  int fixed_observations = 0;
  for (const int point : points) {
    for (const Observation& observation : atlas.points[point].observations) {
      const Feature& feature = atlas.feature(observation);
      const int camera = camera_of(observation.keyframe);
      fixed_observations += camera >= bundle.free_cameras ? 1 : 0;
      bundle.observations.push_back(
          {camera, static_cast<int>(bundle.points_m.size()), feature.measured_px(), feature.weights()});
    }
    bundle.points_m.push_back(atlas.points[point].position_m);
  }
  if (fixed_observations < kFirmHold || keyframes.back() == atlas.keyframes[keyframes.back()].submap)
    --bundle.free_cameras;
  if (bundle.free_cameras == 0 || points.empty()) return;
  solve(bundle, iterations);
  atlas.move_keyframes(keyframes, bundle.cameras_from_map);
  for (std::size_t i = 0; i < points.size(); ++i) {
    atlas.points[points[i]].position_m = bundle.points_m[i];
    remove_outliers(atlas, points[i]);
  }
}

}  // namespace

void local_bundle_adjustment(Atlas& atlas, int keyframe) {
  adjust(atlas, atlas.around(keyframe, 7), solve_small_bundle, 5);
}

void global_bundle_adjustment(Atlas& atlas, int submap) {
  constexpr std::size_t kMostInSmallBundle = 100;
  const auto keyframes = atlas.keyframes_of(submap);
  adjust(atlas, keyframes, keyframes.size() <= kMostInSmallBundle ? solve_small_bundle : solve_large_bundle, 8);
}

}  // namespace vestige::slam
