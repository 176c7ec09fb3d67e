// Models of a site of clouds, which are read one at a time.
#pragma once

#include "host/map/integrate.h"
#include "host/site/geometry.h"

namespace vestige::site {

/// It has voxels, free space and fine surfels in `region_m`. The rest of `seen_m` has surfels only, as fine as
/// `most_far_surfels` allows. Nothing if there is no surface.
Model model_of_scans(const Geometry& site, const Bounds& region_m, const Bounds& seen_m, std::size_t most_far_surfels,
                     const Job& job);

/// Each scan's returns and beams as the models have them, in the site's frame.
void for_each_measurement(const Geometry& site, const Job& job,
                          const std::function<void(const map::BinnedMeasurement&)>& use);

}  // namespace vestige::site
