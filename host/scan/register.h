#pragma once

#include <optional>

#include "kernels/backends/backend.h"
#include "vestige/geometry.h"

namespace vestige::scan {

/// Two scans whose point pairs went into the result.
struct Link {
  std::size_t source = 0;
  std::size_t target = 0;
  double overlap = 0;  ///< The source's share.
  double residual_m = 0;
};

struct Registration {
  std::vector<std::optional<Pose>> world_from_scan;  ///< The first scan is the world. One that fits nowhere has none.
  std::vector<Link> links;
};

/// Registers scans in any order, with no initial guess. Throws InputError if there is none, or one is empty.
Registration register_scans(const std::vector<Cloud>& scans, const kernels::Backend& backend, std::uint64_t seed);

}  // namespace vestige::scan
