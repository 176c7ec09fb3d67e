#include "host/slam/rectifier.h"

#include <fmt/core.h>

#include "host/geometry/lens_model.h"
#include "host/geometry/se3.h"
#include "vestige/error.h"

namespace vestige::slam {
namespace {

/// The right camera's position in the left one's frame.
Vector3 checked_baseline_m(const StereoRig& rig) {
  for (const Lens& lens : {rig.left, rig.right}) {
    if (std::min(lens.width, lens.height) < 96 || std::max(lens.width, lens.height) > 8192)
      throw InputError(
          fmt::format("the pictures have {} x {} pixels; each side needs 96 to 8192", lens.width, lens.height));
    if (!(lens.focal_px.minCoeff() >= 10) || !lens.focal_px.allFinite() || !lens.center_px.allFinite())
      throw InputError("the calibration has no usable focal length; it must be in pixels");
  }
  Vector3 baseline_m = rig.right_from_left.inverse().translation();
  if (!(baseline_m.norm() > 1e-4) || !baseline_m.allFinite())
    throw InputError("the calibration puts both cameras in one place, so there is no baseline");
  if (baseline_m.x() < -0.8 * baseline_m.norm())
    throw InputError(
        "left and right are swapped: the calibration puts the right camera to the left of the other; exchange them");
  if (baseline_m.x() < 0.8 * baseline_m.norm() || !(geometry::rotation_angle(rig.right_from_left) < radians(40)))
    throw InputError("the calibration's cameras do not stand side by side and look the same way");
  return baseline_m;
}

}  // namespace

Rectifier::Rectifier(const StereoRig& rig) : is_fisheye_(rig.is_fisheye) {
  const Vector3 baseline_m = checked_baseline_m(rig);
  const Vector3 ahead = Vector3::UnitZ() + rig.right_from_left.linear().row(2).transpose();
  Eigen::Matrix3d axes;
  axes.col(0) = baseline_m.normalized();
  axes.col(1) = ahead.cross(baseline_m).normalized();
  axes.col(2) = axes.col(0).cross(axes.col(1));
  rectified_from_left_.linear() = axes.transpose();
  sides_ = {Side{rig.left, axes}, Side{rig.right, rig.right_from_left.linear() * axes}};
  camera_ = {rig.left.width, rig.left.height, 1, Vector2::Zero(), baseline_m.norm()};
  choose_camera();
}

Vector2 Rectifier::source_px(const Side& side, double x_px, double y_px) const {
  const Vector3 ray = side.lens_from_rectified * camera_.ray({x_px, y_px, 0});
  if (!is_fisheye_) return geometry::pixel_of(side.lens, ray);
  const double angle_rad = std::atan2(ray.head<2>().norm(), ray.z());
  const double square = angle_rad * angle_rad;
  const auto& k = side.lens.distortion;
  const double radius = angle_rad * (1 + square * (k[0] + square * (k[1] + square * (k[2] + square * k[3]))));
  return (ray.head<2>().normalized() * radius).cwiseProduct(side.lens.focal_px) + side.lens.center_px;
}

/// Also false where a lens's polynomial has turned back at the border.
bool Rectifier::is_filled() const {
  constexpr int kSteps = 16;
  for (const Side& side : sides_) {
    for (int i = 0; i < 4 * kSteps; ++i) {
      const double along = static_cast<double>(i % kSteps) / (kSteps - 1);
      const double edge = i / kSteps % 2;
      const Vector2 at_px = (i < 2 * kSteps ? Vector2(along, edge) : Vector2(edge, along))
                                .cwiseProduct(Vector2(camera_.width - 1, camera_.height - 1));
      const Vector2 within_px = at_px + 0.01 * (camera_.center_px - at_px);
      const Vector2 from_px = source_px(side, at_px.x(), at_px.y());
      const Vector2 outwards_px = from_px - source_px(side, within_px.x(), within_px.y());
      if (!(from_px.minCoeff() > -1 && from_px.x() < side.lens.width && from_px.y() < side.lens.height) ||
          outwards_px.dot(at_px - within_px) <= 0)
        return false;
    }
  }
  return true;
}

void Rectifier::choose_camera() {
  const Lens& left = sides_[0].lens;
  const Vector2 size_px(left.width, left.height);
  Vector2 middle = Vector2::Zero();  // The direction of the two images' middles.
  for (const Side& side : sides_) {
    const Vector2 middle_px = Vector2(side.lens.width - 1, side.lens.height - 1) / 2;
    const Vector2 in_lens = (middle_px - side.lens.center_px).cwiseQuotient(side.lens.focal_px);
    middle += (side.lens_from_rectified.transpose() * in_lens.homogeneous()).hnormalized() / 2;
  }
  // A wider view would downsample the pixels in the middle, and stretch the corners beyond recognition.
  const double widest_px = std::min(left.focal_px.mean(), std::max(0.85 * left.focal_px.mean(), left.width / 2.5));
  for (int hundredths = -40; hundredths <= 200; ++hundredths) {
    camera_.focal_px = left.focal_px.mean() * (1 + hundredths / 100.0);
    camera_.center_px = (size_px - Vector2::Ones()) / 2 - middle * camera_.focal_px;
    if (camera_.focal_px >= widest_px && is_filled()) return;
  }
  throw InputError("by the calibration, the two cameras see too little of the same; check its distortion and centre");
}

/// The lens is evaluated at every fourth pixel. Straight lines between those are off by under a hundredth of one.
kernels::PixelSources Rectifier::sources(int which) const {
  constexpr int kStep = 4;
  const Side& side = sides_.at(which);
  const int columns = camera_.width / kStep + 2;
  const int rows = camera_.height / kStep + 2;
  Eigen::Array2Xf nodes_px(2, columns * rows);
  double largest_move_px = side.lens.width == camera_.width && side.lens.height == camera_.height ? 0 : 1;
  for (int i = 0; i < columns * rows; ++i) {
    const Vector2 at_px = Eigen::Vector2i(i % columns, i / columns).cast<double>() * kStep;
    const Vector2 from_px = source_px(side, at_px.x(), at_px.y());
    largest_move_px = std::max(largest_move_px, (from_px - at_px).norm());
    nodes_px.col(i) = from_px.cast<float>();
  }
  kernels::PixelSources sources{side.lens.width, side.lens.height};
  if (largest_move_px < 0.01) return sources;
  sources.first.resize(static_cast<std::size_t>(camera_.width) * camera_.height);
  sources.fractions.resize(sources.first.size());
  const auto fine = [](float at_px, int size) {
    return std::clamp((static_cast<int>(at_px * 512) + 1) / 2, 0, 256 * (size - 1) - 1);
  };
  for (int y = 0, pixel = 0; y < camera_.height; ++y) {
    const auto node_row = [&](int row) { return nodes_px.middleCols(Eigen::Index{row} * columns, columns); };
    const Eigen::Array2Xf row_px =
        node_row(y / kStep) + (node_row(y / kStep + 1) - node_row(y / kStep)) * (static_cast<float>(y % kStep) / kStep);
    for (int x = 0; x < camera_.width; ++x, ++pixel) {
      const Eigen::Array2f from_px = row_px.col(x / kStep) + (row_px.col(x / kStep + 1) - row_px.col(x / kStep)) *
                                                                 (static_cast<float>(x % kStep) / kStep);
      const int across = fine(from_px.x(), sources.width);
      const int down = fine(from_px.y(), sources.height);
      sources.first[pixel] = (down >> 8) * sources.width + (across >> 8);
      sources.fractions[pixel] = static_cast<std::uint16_t>((across & 255) | down << 8);
    }
  }
  return sources;
}

}  // namespace vestige::slam
