// From points to a surface of discs, which closes the gaps between a scan's points.
#pragma once

#include <optional>

#include "kernels/backends/backend.h"
#include "vestige/geometry.h"

namespace vestige::scan {

/// One disc for each point, on the plane of its neighbours and just wide enough to meet them. The points are about
/// `spacing_m` apart or more. The discs are not oriented.
std::vector<Surfel> fit_surfels(const std::vector<Vector3>& points_m, double spacing_m,
                                const kernels::Backend& backend);

/// A scan in the world's frame.
struct PlacedScan {
  std::vector<Vector3> points_m;
  std::optional<Vector3> scanner_m;
};

/// Discs about `spacing_m` apart, each facing a scanner that saw it. Each scan is downsampled to that spacing already.
std::vector<Surfel> surface_of_scans(const std::vector<PlacedScan>& scans, double spacing_m,
                                     const kernels::Backend& backend);

/// Each disc as a hexagon.
Mesh mesh_of_surfels(const std::vector<Surfel>& surfels);

}  // namespace vestige::scan
