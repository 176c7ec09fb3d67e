#include "host/flight/depth_frames.h"

#include "host/base/require.h"
#include "host/geometry/lens_model.h"

namespace vestige::flight {
namespace {

/// Its own depth if two of its neighbours agree, and else their median. NaN if most have none.
float mended_depth_m(const Ranges& ranges, int x, int y) {
  const Lens& lens = ranges.lens;
  const float own_m = ranges.depths_m[y * lens.width + x];
  std::array<float, 8> near_m{};
  int count = 0, alike = 0;
  for (int i = 0; i < 9; ++i) {
    const int column = x + i % 3 - 1, row = y + i / 3 - 1;
    if (i == 4 || column < 0 || row < 0 || column >= lens.width || row >= lens.height) continue;
    const float depth_m = ranges.depths_m[row * lens.width + column];
    if (!(depth_m > 0)) continue;
    near_m.at(count++) = depth_m;
    alike += depth_m == own_m || std::abs(depth_m - own_m) < 0.05f * std::min(own_m, depth_m) ? 1 : 0;
  }
  if (alike >= 2) return own_m;
  if (count < 5) return NAN;
  std::nth_element(near_m.begin(), near_m.begin() + count / 2, near_m.begin() + count);
  return near_m.at(count / 2);
}

}  // namespace

DepthFrame depth_frame_of(const Ranges& ranges, const Pose& site_from_carrier, double range_m,
                          const std::vector<MovingObstacle>& movers) {
  constexpr int kMostColumns = 160;
  constexpr double kMoverSlackM = 0.4;
  const Lens& lens = ranges.lens;
  require(!ranges.depths_m.empty() && std::ssize(ranges.depths_m) == std::int64_t{lens.width} * lens.height,
          "an exploration needs a depth or stereo camera");
  const Eigen::Array2d slopes = Eigen::Array2d(lens.width, lens.height) / 2 / lens.focal_px.array();
  const int width = std::min(lens.width, kMostColumns);
  DepthFrame frame{{width, static_cast<int>(std::lround(width * slopes.y() / slopes.x())), 2 * std::atan(slopes.x())},
                   site_from_carrier * ranges.carrier_from_sensor,
                   range_m};
  const Eigen::Matrix3d ray_from_pixel = frame.camera.intrinsics().inverse();
  for (int y = 0; y < frame.camera.height; ++y) {
    for (int x = 0; x < width; ++x) {
      const Vector3 ray = ray_from_pixel * Vector3(x, y, 1);
      const Eigen::Array2d pixel = geometry::pixel_of(lens, ray).array().round();
      const bool is_inside = (pixel >= 0).all() && (pixel < Eigen::Array2d(lens.width, lens.height)).all();
      const double depth_m =
          is_inside ? mended_depth_m(ranges, static_cast<int>(pixel.x()), static_cast<int>(pixel.y())) : NAN;
      const auto is_on = [&](const MovingObstacle& mover) {
        return distance_to_m(mover, frame.world_from_sensor * (ray * depth_m)) < kMoverSlackM;
      };
      const double distance_m = depth_m * ray.norm();
      frame.distances_m.push_back(distance_m > range_m
                                      ? INFINITY
                                      : (std::ranges::any_of(movers, is_on) ? NAN : static_cast<float>(distance_m)));
    }
  }
  return frame;
}

}  // namespace vestige::flight
