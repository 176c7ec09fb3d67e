#include "host/survey/lit_photos.h"

#include <algorithm>

#include "host/io/image_file.h"
#include "host/plan/viewing.h"
#include "host/rti/align.h"
#include "kernels/runtime/parallel.h"

namespace vestige::survey {
namespace {

/// Through the middle of what the camera frames, facing the way that it mostly faces.
Eigen::Hyperplane<double, 3> plane_of(const plan::Target& target, const Camera& camera, const Pose& world_from_camera) {
  Vector3 normal = -1e-6 * world_from_camera.linear().col(2);
  Eigen::Vector4d sum_m = 1e-6 * target.centroid_m().homogeneous().eval();
  for (const Surfel& surfel : target.surface) {
    if (!plan::is_framed(camera, world_from_camera, surfel)) continue;
    normal += plan::normal_seen_from(surfel, world_from_camera.translation());
    sum_m += surfel.position_m.homogeneous();
  }
  return {normal.normalized(), sum_m.hnormalized()};
}

}  // namespace

LitPhotos::LitPhotos(const flight::FlightLog& log, const plan::Mission& mission) : log_(log), mission_(mission) {
  for (std::size_t i = 0; i < log.photos.size(); ++i) {
    if (log.photos[i].lamp_m) numbers_.push_back(i);
  }
  const auto frontal = [&](std::size_t number) {
    const flight::Photo& lit = log.photos[number];
    return (aim_m() - *lit.lamp_m).normalized().dot(lit.world_from_camera.linear().col(2));
  };
  std::iter_swap(numbers_.begin(), std::ranges::max_element(numbers_, {}, frontal));
  const Pose& world_from_first = photo(0).world_from_camera;
  plane_ = plane_of(mission.target, mission.camera, world_from_first);
  for (std::size_t i = 0; i < numbers_.size(); ++i) {
    lights_.push_back(light_from(*photo(i).lamp_m));
    photo_from_first_.push_back(homography(world_from_first, photo(i).world_from_camera));
  }
}

Vector3 LitPhotos::light_from(const Vector3& lamp_m) const {
  return plan::lights_from_world(photo(0).world_from_camera) * (lamp_m - aim_m()).normalized();
}

rti::Homography LitPhotos::homography(const Pose& world_from_first, const Pose& world_from_other) const {
  const Pose other_from_first = world_from_other.inverse() * world_from_first;
  const Vector3 inverse_depth =
      world_from_first.linear().transpose() * plane_.normal() / -plane_.signedDistance(world_from_first.translation());
  const Eigen::Matrix3d intrinsics = mission_.camera.intrinsics();
  return intrinsics * (other_from_first.linear() + other_from_first.translation() * inverse_depth.transpose()) *
         intrinsics.inverse();
}

void LitPhotos::align() {
  constexpr double kPoseErrorRad = 0.009;  // Two poses, each a centimetre off, seen from two metres.
  std::vector<const Image*> images;
  for (std::size_t i = 0; i < numbers_.size(); ++i) images.push_back(&photo(i).image);
  photo_from_first_ = rti::align(images, lights_, photo_from_first_, kPoseErrorRad * mission_.camera.focal_px());
}

Eigen::AlignedBox2i LitPhotos::crop() const {
  constexpr double kMargin = 0.04;
  constexpr double kSmallestPx = 16;
  const Camera& camera = mission_.camera;
  const Eigen::AlignedBox2d picture(Vector2::Zero(), Vector2(camera.width - 1, camera.height - 1));
  Eigen::AlignedBox2d target;
  const Pose first_from_world = photo(0).world_from_camera.inverse();
  for (const Surfel& surfel : mission_.target.surface) {
    if (const auto pixel = plan::project(camera, first_from_world * surfel.position_m)) target.extend(*pixel);
  }
  Eigen::AlignedBox2d kept = picture.intersection(
      {target.min().array() - kMargin * camera.width, target.max().array() + kMargin * camera.width});
  for (const rti::Homography& to_photo : photo_from_first_) {
    const auto corner = [&](Eigen::AlignedBox2d::CornerType which) -> Vector2 {
      return (to_photo.inverse() * picture.corner(which).homogeneous()).hnormalized();
    };
    const Vector2 low_low = corner(Eigen::AlignedBox2d::BottomLeft);
    const Vector2 high_low = corner(Eigen::AlignedBox2d::BottomRight);
    const Vector2 low_high = corner(Eigen::AlignedBox2d::TopLeft);
    const Vector2 high_high = corner(Eigen::AlignedBox2d::TopRight);
    kept.clamp({low_low.cwiseMax(Vector2(low_high.x(), high_low.y())),
                high_high.cwiseMin(Vector2(high_low.x(), low_high.y()))});
  }
  if (!(kept.sizes().minCoeff() >= kSmallestPx)) kept = picture;
  return {kept.min().array().ceil().cast<int>(), kept.max().cast<int>()};
}

Eigen::Matrix3d LitPhotos::ray_from_cropped_pixel() const {
  return mission_.camera.intrinsics().inverse() *
         Eigen::Isometry2d(Eigen::Translation2d(crop().min().cast<double>())).matrix();
}

std::vector<std::unique_ptr<RowReader>> LitPhotos::readers() const {
  const Eigen::Vector2i size = crop().sizes().array() + 1;
  const rti::Homography first_from_cropped = mission_.camera.intrinsics() * ray_from_cropped_pixel();
  std::vector<std::unique_ptr<RowReader>> aligned(numbers_.size());
  kernels::parallel_each(aligned.size(), [&](std::size_t i) {
    aligned[i] = io::rows_of(std::make_shared<Image>(
        rti::warp(photo(i).image, photo_from_first_[i] * first_from_cropped, size.x(), size.y())));
  });
  return aligned;
}

rti::Lighting LitPhotos::lighting() const {
  const Vector3 camera_m = photo(0).world_from_camera.translation();
  const Eigen::Matrix3d to_lights = plan::lights_from_world(photo(0).world_from_camera);
  rti::NearLamps near{.point_from_pixel = plan::lights_from_world(Pose::Identity()) * ray_from_cropped_pixel(),
                      .surface = {to_lights * plane_.normal(), plane_.signedDistance(camera_m)}};
  for (std::size_t i = 0; i < numbers_.size(); ++i) {
    near.positions_m.emplace_back(to_lights * (*photo(i).lamp_m - camera_m));
    near.powers.push_back((*photo(i).lamp_m - aim_m()).squaredNorm());
  }
  return {.lights = lights_, .near = std::move(near)};
}

}  // namespace vestige::survey
