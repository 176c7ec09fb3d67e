// SIFT features of reflectance panoramas, and the poses that they suggest (Borrmann et al., 3.3.2).
#pragma once

#include "host/scan/panorama.h"
#include "kernels/match/match.h"

namespace vestige::scan {

struct Landmarks {
  std::vector<Vector3> points_m;
  std::vector<double> pixel_m;  ///< A pixel's size at each.
  kernels::Descriptors descriptors{128};
};

Landmarks find_landmarks(const Panorama& panorama);

/// The pairs of landmarks that pass the ratio test.
class LandmarkPairs {
 public:
  LandmarkPairs() = default;
  LandmarkPairs(const Landmarks& source, const Landmarks& target, kernels::DescriptorMatcher& matcher);

  /// From three-point RANSAC: distinct guesses of target_from_source, the best supported first.
  [[nodiscard]] std::vector<Pose> guesses(std::uint64_t seed) const;

  [[nodiscard]] int count_agreeing(const Pose& target_from_source) const;

 private:
  struct Pair {
    Vector3 source_m, target_m;
    double tolerance_m;

    [[nodiscard]] bool agrees(const Pose& pose) const {
      return (pose * source_m - target_m).squaredNorm() < tolerance_m * tolerance_m;
    }
  };

  [[nodiscard]] std::optional<Pose> best_guess(std::uint64_t seed) const;

  std::vector<Pair> pairs_;
};

}  // namespace vestige::scan
