// Where a camera points from a given place, and how well the target then sits in its picture (Gao et al., eq. 2 and 3).
#pragma once

#include "host/plan/viewing.h"

namespace vestige::plan {

/// A point of the target that faces the camera and is in its range.
struct Glimpse {
  Eigen::Vector3f direction;
  float distance_m;
  float cosine;   ///< Between its normal and the way to the camera.
  float wanted;   ///< The share of the target that it stands for; 0 if it is covered.
  float visible;  ///< From 0 to 1.
  int point;
};

/// Centres all that is visible, or where that is too much, as much as fits of what is wanted. The view has its aim,
/// gain and discounts, and as its score the gain with each point weighted by how squarely it is seen.
///
/// `for_relighting`: only the fuller direction's scale counts, so that a long target is taken whole, and facing the
/// surface counts for much, so that the lamp has room on every side.
View frame_view(const Vector3& position_m, const std::vector<Glimpse>& glimpses, const ViewOptions& options,
                bool for_relighting);

}  // namespace vestige::plan
