// Compares scans by their intensity or colour, where their shapes cannot tell poses apart.
#pragma once

#include "host/scan/prepared_scan.h"

namespace vestige::scan {

/// From -1 to 1, where they overlap. 0 unless both have a brightness, and share enough points to tell.
double texture_correlation(const PreparedScan& source, const PreparedScan& target, const Pose& target_from_source);

struct TextureFit {
  Pose target_from_source;
  double sigma_m = 0;
};

/// Slides a pose along its degenerate directions, by up to `reach_m`, to where the textures agree. Nothing unless one
/// place does far better than all others.
std::optional<TextureFit> slide_to_texture(const PreparedScan& source, const PreparedScan& target,
                                           const Pose& target_from_source, const Degeneracy& degeneracy,
                                           double reach_m);

}  // namespace vestige::scan
