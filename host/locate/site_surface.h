// A site as a localiser needs it.
#pragma once

#include "host/base/job.h"
#include "vestige/site.h"

namespace vestige::locate {

constexpr double kMeshSurfelGapM = 0.1;

struct SiteSurface {
  Vector3 origin_m;
  std::vector<Surfel> surface;  ///< About the origin.

  [[nodiscard]] bool is_flat() const;
};

/// Of the whole site. Clouds that have one z give a flat one; and so does any site with `height_m`, by its section
/// there. Throws InputError.
SiteSurface surface_of(const Site& site, std::optional<double> height_m, const Job& job);

}  // namespace vestige::locate
