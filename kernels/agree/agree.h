// RANSAC on matches between two clouds: the draws, and which matches agree with each pose.
#pragma once

#include <memory>

#include "kernels/match/match.h"
#include "kernels/nearest/nearest.h"
#include "kernels/runtime/rigid.h"

namespace vestige::kernels {

/// The matches are numbered: first one for each of the source's points, then one for each of the target's. Both clouds
/// are of the counter's back end, and have points and normals.
struct MatchedClouds {
  const PointIndex& source;
  const PointIndex& target;
  const DescriptorMatches& forward;
  const DescriptorMatches& backward;
  float reach_m = 0;
  float cosine_tolerance = 0;  ///< Cosines that differ by less are alike.
};

/// Each stream of random numbers draws pairs of matches until it has kept `most`.
struct PairDraws {
  std::uint64_t seed = 0;
  int streams = 0, draws = 0, most = 0;
  float least_length_m = 0, length_tolerance_m = 0;
};

class InlierCounter : public Resource {
 public:
  virtual void set_matches(const MatchedClouds& matches) = 0;

  /// Keeps the pairs whose length and angles are alike in both clouds, and which lie on no one plane.
  virtual std::vector<std::array<std::int32_t, 2>> draw(const PairDraws& draws) = 0;

  virtual std::vector<std::int32_t> count(const std::vector<Rigid>& target_from_source) = 0;

  /// Their numbers, in order.
  virtual std::vector<std::vector<std::int32_t>> list(const std::vector<Rigid>& target_from_source) = 0;
};

std::unique_ptr<InlierCounter> make_cpu_inlier_counter();
std::unique_ptr<InlierCounter> make_cuda_inlier_counter();

}  // namespace vestige::kernels
