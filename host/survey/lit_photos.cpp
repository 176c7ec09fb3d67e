#include "host/survey/lit_photos.h"

#include <algorithm>
#include <numeric>

#include "host/io/image/image_file.h"
#include "host/pipeline/capture.h"
#include "host/plan/path/viewing.h"
#include "host/rti/align.h"
#include "host/rti/warp.h"

namespace vestige::survey {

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
  plane_ = plan::plane_of(mission.target, mission.camera, world_from_first);
  for (std::size_t i = 0; i < numbers_.size(); ++i) {
    lights_.push_back(light_from(*photo(i).lamp_m));
    photo_from_first_.push_back(homography(world_from_first, photo(i).world_from_camera));
  }
}

Vector3 LitPhotos::light_from(const Vector3& lamp_m) const {
  return lights_from_world(photo(0).world_from_camera) * (lamp_m - aim_m()).normalized();
}

rti::Homography LitPhotos::homography(const Pose& world_from_first, const Pose& world_from_other) const {
  const Pose other_from_first = world_from_other.inverse() * world_from_first;
  const Vector3 inverse_depth =
      world_from_first.linear().transpose() * plane_.normal() / -plane_.signedDistance(world_from_first.translation());
  const Eigen::Matrix3d intrinsics = mission_.camera.intrinsics();
  return intrinsics * (other_from_first.linear() + other_from_first.translation() * inverse_depth.transpose()) *
         intrinsics.inverse();
}

std::unique_ptr<RowReader> LitPhotos::rows_of(std::size_t i) const {
  return io::rows_of(std::shared_ptr<const Image>(std::shared_ptr<void>(), &photo(i).image));
}

void LitPhotos::align() {
  const Eigen::AlignedBox2i target = crop();
  const auto found =
      rti::align({numbers_.size(), photo(0).image.shape, [this](std::size_t i) { return rows_of(i); }}, {lights_},
                 {.region = rti::PixelBox(target.min(), target.max().array() + 1), .guesses = photo_from_first_});
  // A photo with nothing to hold on to keeps what the poses say.
  for (std::size_t i = 0; i < found.size() && found.front(); ++i)
    photo_from_first_[i] = found[i].value_or(photo_from_first_[i]);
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
  return mission_.camera.intrinsics().inverse() * rti::scaling(crop().min().cast<double>());
}

rti::Photos LitPhotos::readers() const {
  const Eigen::AlignedBox2i kept = crop();
  const Eigen::Vector2i size = kept.sizes().array() + 1;
  rti::Photos aligned;
  for (std::size_t i = 0; i < numbers_.size(); ++i)
    aligned.push_back(rti::warped_rows(rows_of(i), photo_from_first_[i] * rti::scaling(kept.min().cast<double>()),
                                       size.x(), size.y()));
  return aligned;
}

rti::Lighting LitPhotos::lighting() const {
  std::vector<std::size_t> all(numbers_.size());
  std::iota(all.begin(), all.end(), 0);
  return {.lights = lights_,
          .near = pipeline::near_lamps_of(lamp_log(), all, photo(0).image.shape, {crop().min().x(), crop().min().y()})};
}

io::LampLog LitPhotos::lamp_log() const {
  io::LampLog log{photo(0).world_from_camera, mission_.camera.horizontal_fov_rad, plane_.projection(aim_m()),
                  plane_.normal()};
  for (std::size_t i = 0; i < numbers_.size(); ++i) log.photos.push_back({{}, *photo(i).lamp_m, photo(i).lamp_power});
  return log;
}

}  // namespace vestige::survey
