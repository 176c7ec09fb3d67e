// Intrinsic calibration of one camera: Zhang's closed form, then least squares.
#pragma once

#include "host/rig/bundle.h"

namespace vestige::rig {

constexpr std::size_t kFewestViews = 3;

struct IntrinsicFit {
  Bundle bundle;  ///< One camera, and a view for each list of corners. Each list runs as the board's front shows it.
  double tilt_spread_rad = 0;  ///< The largest angle between two boards.

  [[nodiscard]] std::size_t views_used() const;
};

/// The lists may run by rows or columns, from any end. A size of 0 is unknown. With fewer than kFewestViews in use,
/// the lens means nothing.
IntrinsicFit calibrate_intrinsics(const std::vector<std::vector<Vector2>>& corners_px, const Chessboard& board,
                                  int width, int height);

/// Whether a lens is known well enough to be written.
struct LensVerdict {
  enum class Kind { sound, rough, doubtful };

  Kind kind = Kind::sound;
  std::string reason;  ///< With the figures and a remedy, unless it is sound.
  LensDeviation deviation;
};

/// By the uncertainty of the parameters of `camera` in `bundle`. `tilt_spread_rad` only chooses the remedy.
LensVerdict judge_lens(const Bundle& bundle, std::size_t camera, double tilt_spread_rad);

/// The error past which one of `errors_px` is an outlier.
double outlier_limit_px(std::vector<double> errors_px);

}  // namespace vestige::rig
