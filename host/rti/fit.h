#pragma once

#include "host/rti/normals.h"
#include "kernels/backends/backend.h"
#include "vestige/relightable.h"

namespace vestige::rti {

struct FitOptions {
  Basis basis = Basis::ptm;
  bool normals = true;
  std::size_t band_bytes = std::size_t{32} << 20;  ///< Of all photos together.
};

struct Fit {
  Relightable relightable;
  Image normal_map;  ///< 16 bits: (n + 1) / 2, in the lights' frame.
};

/// Least squares on the photos' stored values. It reads each photo once, a band of rows at a time.
/// Throws InputError if the photos differ in shape or are black, or their lights cannot fix the basis.
Fit fit(const std::vector<std::unique_ptr<RowReader>>& photos, const Lighting& lighting, const FitOptions& options,
        const kernels::Backend& backend);

}  // namespace vestige::rti
