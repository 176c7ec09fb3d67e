#pragma once

#include "host/site/site_model.h"

namespace vestige::site {

/// Voxels spread through the parts of `region_m` that no beam crossed and that lie behind the nearest surface: inside
/// a building, or under the ground. As obstacles they keep a drone from flying through a wall's unscanned gaps.
std::vector<kernels::Int3> hidden_space(const SiteModel& site, const Bounds& region_m, const kernels::Backend& backend);

}  // namespace vestige::site
