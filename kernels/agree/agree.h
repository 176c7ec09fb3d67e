// Which matches between two clouds agree with a pose, for RANSAC. CPU only: a call takes microseconds.
#pragma once

#include "kernels/runtime/types.h"

namespace vestige::kernels {

struct OrientedMatches {
  Points source_m, source_normal, target_m, target_normal;
};

struct AgreementTest {
  Float3 rotation_rows[3];  ///< Of target_from_source.
  Float3 translation_m;
  float reach_m = 0;
  float least_cosine = 0;  ///< Between the normals.
};

/// Returns how many agree. With `which`, it also lists them there, in order.
std::size_t count_agreeing(const OrientedMatches& matches, const AgreementTest& test,
                           std::vector<std::int32_t>* which = nullptr);

}  // namespace vestige::kernels
