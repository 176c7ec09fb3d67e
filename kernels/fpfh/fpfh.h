// Fast point feature histograms (Rusu et al. 2009).
#pragma once

#include "kernels/match/match.h"
#include "kernels/nearest/nearest.h"

namespace vestige::kernels {

class FpfhEstimator : public Resource {
 public:
  static constexpr int kBinsPerAngle = 11;
  static constexpr int kBins = 3 * kBinsPerAngle;

  /// Over all neighbours within `radius_m`: the roots of kBins bins for each point. Distances between roots compare
  /// histograms better than plain ones, which a wall's one full bin would rule.
  /// `cloud` is of the same back end, and has its normals.
  virtual Descriptors describe(const PointIndex& cloud, float radius_m) = 0;
};

std::unique_ptr<FpfhEstimator> make_cpu_fpfh_estimator();
std::unique_ptr<FpfhEstimator> make_cuda_fpfh_estimator();

}  // namespace vestige::kernels
