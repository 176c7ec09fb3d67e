// Which matches between two clouds agree with each of RANSAC's poses.
#pragma once

#include <memory>

#include "kernels/runtime/rigid.h"

namespace vestige::kernels {

struct OrientedMatches {
  Points source_m, source_normal, target_m, target_normal;
  float reach_m = 0;
  float least_cosine = 0;  ///< Between the normals.
};

class InlierCounter : public Resource {
 public:
  /// They must stay as they are while this is in use.
  virtual void set_matches(const OrientedMatches& matches) = 0;

  virtual std::vector<std::int32_t> count(const std::vector<Rigid>& target_from_source) = 0;

  /// Their numbers, in order.
  virtual std::vector<std::vector<std::int32_t>> list(const std::vector<Rigid>& target_from_source) = 0;
};

std::unique_ptr<InlierCounter> make_cpu_inlier_counter();
std::unique_ptr<InlierCounter> make_cuda_inlier_counter();

}  // namespace vestige::kernels
