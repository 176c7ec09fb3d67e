#include "host/slam/bundle.h"

namespace vestige::slam {
namespace {

void drop_misfits(Atlas& atlas, int point) {
  std::vector<Sighting> misfits;
  for (const Sighting& sighting : atlas.points[point].sightings) {
    if (!(atlas.squared_error(atlas.points[point].position_m, sighting) < kLargestSquaredError))
      misfits.push_back(sighting);
  }
  for (const Sighting& sighting : misfits) atlas.unlink(sighting);
  atlas.update_blur(point);
}

/// The oldest of `keyframes` is held if the piece starts with it, or if nothing outside holds them.
void adjust(Atlas& atlas, std::vector<int> keyframes, void (*solve)(Bundle&, int), int iterations) {
  constexpr int kFirmHold = 100;
  std::ranges::sort(keyframes, std::greater());
  Bundle bundle{atlas.camera, {}, static_cast<int>(keyframes.size())};
  std::vector<int> places(atlas.keyframes.size(), kNone);
  const auto place_of = [&](int keyframe) {
    if (places[keyframe] == kNone) {
      places[keyframe] = static_cast<int>(bundle.cameras_from_map.size());
      bundle.cameras_from_map.push_back(atlas.keyframes[keyframe].camera_from_map);
    }
    return places[keyframe];
  };
  for (const int keyframe : keyframes) place_of(keyframe);
  std::vector<int> points = atlas.points_of(keyframes);
  std::erase_if(points, [&](int point) { return atlas.points[point].sightings.size() < 2; });
  int held_sightings = 0;
  for (const int point : points) {
    for (const Sighting& sighting : atlas.points[point].sightings) {
      const Feature& feature = atlas.feature(sighting);
      const int place = place_of(sighting.keyframe);
      held_sightings += place >= bundle.free_cameras ? 1 : 0;
      bundle.observations.push_back(
          {place, static_cast<int>(bundle.points_m.size()), feature.measured_px(), feature.weights()});
    }
    bundle.points_m.push_back(atlas.points[point].position_m);
  }
  if (held_sightings < kFirmHold || keyframes.back() == atlas.keyframes[keyframes.back()].piece) --bundle.free_cameras;
  if (bundle.free_cameras == 0 || points.empty()) return;
  solve(bundle, iterations);
  atlas.move_keyframes(keyframes, bundle.cameras_from_map);
  for (std::size_t i = 0; i < points.size(); ++i) {
    atlas.points[points[i]].position_m = bundle.points_m[i];
    drop_misfits(atlas, points[i]);
  }
}

}  // namespace

void adjust_around(Atlas& atlas, int keyframe) { adjust(atlas, atlas.around(keyframe, 7), solve_small_bundle, 5); }

void adjust_piece(Atlas& atlas, int piece) { adjust(atlas, atlas.keyframes_of(piece), solve_large_bundle, 8); }

}  // namespace vestige::slam
