#include "host/flight/stereo_ranges.h"

namespace vestige::flight {
namespace {

StereoRig shrunken(StereoRig rig, int shrink) {
  for (Lens* lens : {&rig.left, &rig.right}) {
    lens->width /= shrink;
    lens->height /= shrink;
    lens->focal_px /= shrink;
    lens->center_px = (lens->center_px.array() + 0.5) / shrink - 0.5;
  }
  return rig;
}

GreyImage shrunken(const GreyImage& image, int shrink) {
  GreyImage small{image.width / shrink, image.height / shrink};
  for (int y = 0; y < small.height; ++y) {
    for (int x = 0; x < small.width; ++x) {
      int sum = 0;
      for (int row = y * shrink; row < (y + 1) * shrink; ++row) {
        for (int column = x * shrink; column < (x + 1) * shrink; ++column)
          sum += image.levels[row * image.width + column];
      }
      small.levels.push_back(static_cast<std::uint8_t>(sum / (shrink * shrink)));
    }
  }
  return small;
}

}  // namespace

StereoRanges::StereoRanges(const StereoMount& mount, bool is_on_gimbal)
    : shrink_(std::max(mount.rig.left.width / 300, 1)),
      dense_(shrunken(mount.rig, shrink_)),
      carrier_from_left_(mount.body_from_left),
      is_on_gimbal_(is_on_gimbal) {}

RangeFrame StereoRanges::frame_of(double time_s, std::function<std::array<GreyImage, 2>()> read_pair) const {
  const auto read = [*this, read_pair] {
    constexpr double kLargestErrorM = 0.3;
    const auto [left, right] = read_pair();
    StereoDepth depth = dense_.find(shrunken(left, shrink_), shrunken(right, shrink_), kLargestErrorM);
    return Ranges{
        depth.lens, std::move(depth.depths_m), {}, carrier_from_left_ * depth.left_from_camera, is_on_gimbal_};
  };
  return {time_s, read, std::move(read_pair)};
}

}  // namespace vestige::flight
