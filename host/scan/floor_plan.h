#pragma once

#include <optional>

#include "vestige/image.h"
#include "vestige/registration.h"

namespace vestige::scan {

/// A site from above, with x to the right and y up. A pixel darkens with the number of heights at which it has points,
/// so walls and columns stand out from floors and vaults.
class FloorPlan {
 public:
  /// Frames `stations_m` and all but the outermost of `sample_m`. With a `pixel_m` of 0 it is 1,600 pixels wide or
  /// high. Throws InputError if it would be too large.
  FloorPlan(const std::vector<Vector3>& sample_m, const std::vector<std::optional<Vector3>>& stations_m,
            double pixel_m);

  /// Those from `lowest_m` to `highest_m` in the world's z, each as a square of `spacing_m`. Returns how many are in
  /// the image.
  std::size_t add(const std::vector<Vector3>& points_m, const Pose& world_from_scan, double lowest_m = -INFINITY,
                  double highest_m = INFINITY, double spacing_m = 0);

  /// With a labelled grid. Stations are numbered from 0.
  [[nodiscard]] Image render(const std::vector<ScanLink>& links) const;

  [[nodiscard]] const Bounds& content_m() const { return content_m_; }
  [[nodiscard]] double pixel_m() const { return pixel_m_; }
  [[nodiscard]] Vector2 top_left_m() const { return top_left_m_; }

 private:
  [[nodiscard]] Vector2 pixel_of(const Vector3& point_m) const;

  Bounds content_m_;
  std::vector<std::optional<Vector3>> stations_m_;
  double pixel_m_;
  double layer_m_ = 0;
  Vector2 top_left_m_;
  ImageShape shape_;
  std::vector<std::uint64_t> layers_;  // For each pixel a bit for each height, round and round.
};

}  // namespace vestige::scan
