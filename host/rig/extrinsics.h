// Extrinsic calibration: all cameras together.
#pragma once

#include "host/rig/intrinsics.h"

namespace vestige::rig {

struct FittedCamera {
  std::string name;
  IntrinsicFit alone;
  std::vector<std::size_t> views;  ///< Of each of its observations.
};

/// The result lists the observations camera after camera. Each view's lists of corners are turned to agree, and
/// observations that still disagree are dropped. Throws Error if a camera shares no view with the others.
Bundle calibrate_extrinsics(const std::vector<FittedCamera>& cameras, const Chessboard& board);

/// Whether a camera suits the others much worse than its own lens explains, as when their exposures were not at one
/// moment. The lenses then stay as each camera alone gives them.
bool disagrees(const Bundle& bundle, std::size_t camera, const IntrinsicFit& alone);

/// The errors of the observations in use whose view another camera has too.
std::vector<double> shared_errors_px(const Bundle& bundle, std::size_t camera);

}  // namespace vestige::rig
