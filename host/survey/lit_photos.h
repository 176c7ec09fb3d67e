// From the photos of a lamp tour to what a fit takes. It uses only what the drones logged, never the simulator's truth.
#pragma once

#include "host/flight/fly.h"
#include "host/io/rti/lamp_log.h"
#include "host/plan/light/mission.h"
#include "host/rti/fit.h"
#include "host/rti/resample.h"

namespace vestige::survey {

class LitPhotos {
 public:
  /// Keeps references to the log's photos, of which one or more must be lit.
  LitPhotos(const flight::FlightLog& log, const plan::Mission& mission);

  /// Where each lit photo stands in the log. The first gives all their frame, and is the one with the fewest shadows.
  [[nodiscard]] const std::vector<std::size_t>& numbers() const { return numbers_; }
  [[nodiscard]] const std::vector<Vector3>& lights() const { return lights_; }

  [[nodiscard]] Vector3 light_from(const Vector3& lamp_m) const;

  /// Improves the logged poses' homographies from the photos themselves.
  void align();
  [[nodiscard]] const std::vector<rti::Homography>& photo_from_first() const { return photo_from_first_; }

  /// The part of the first photo that every photo shows, cut down to the target and a margin.
  [[nodiscard]] Eigen::AlignedBox2i crop() const;
  [[nodiscard]] Eigen::Matrix3d ray_from_cropped_pixel() const;

  /// The photos, aligned and cropped.
  [[nodiscard]] rti::Photos readers() const;
  [[nodiscard]] rti::Lighting lighting() const;

  /// In the order of `numbers`, without the photos' names.
  [[nodiscard]] io::LampLog lamp_log() const;

  /// Takes the first photo's pixels to those of a camera at `world_from_other`, for points on the target's plane.
  [[nodiscard]] rti::Homography homography(const Pose& world_from_first, const Pose& world_from_other) const;

 private:
  [[nodiscard]] std::unique_ptr<RowReader> rows_of(std::size_t i) const;
  [[nodiscard]] const Vector3& aim_m() const { return mission_.views.front().aim_m; }
  [[nodiscard]] const flight::Photo& photo(std::size_t i) const { return log_.photos[numbers_[i]]; }

  const flight::FlightLog& log_;
  const plan::Mission& mission_;
  std::vector<std::size_t> numbers_;
  std::vector<Vector3> lights_;
  Eigen::Hyperplane<double, 3> plane_;
  std::vector<rti::Homography> photo_from_first_;
};

}  // namespace vestige::survey
