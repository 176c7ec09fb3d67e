// Bundle adjustment: lenses, camera poses and board poses, fitted together to the corners.
#pragma once

#include "vestige/lens.h"

namespace vestige::rig {

/// One camera's corners in one view.
struct Observation {
  std::size_t camera = 0;
  std::size_t view = 0;
  std::vector<Vector2> corners_px;
  bool is_used = true;
};

struct BundleCamera {
  Lens lens;
  Pose camera_from_rig = Pose::Identity();
  bool fits_k3 = false;
  double noise_px = 1;  ///< Its corners count in inverse proportion.
};

struct Bundle {
  std::vector<Vector3> board_m;
  std::vector<BundleCamera> cameras;
  std::vector<Pose> rig_from_boards;  ///< For each view.
  std::vector<Observation> observations;

  [[nodiscard]] Pose camera_from_board(const Observation& observation) const {
    return cameras[observation.camera].camera_from_rig * rig_from_boards[observation.view];
  }

  /// The RMS over its corners.
  [[nodiscard]] double error_px(const Observation& observation) const;

  /// Of the observations in use.
  [[nodiscard]] double rms_px(std::size_t camera) const;
};

double reprojection_rms_px(const Lens& lens, const Pose& camera_from_board, const std::vector<Vector3>& board_m,
                           const std::vector<Vector2>& corners_px);

/// With `robust`, an observation that is far off loses its weight.
enum class Loss { squares, robust };
enum class Lenses { fitted, held };

/// The first camera's pose stays.
void adjust(Bundle& bundle, Loss loss, Lenses lens_rule = Lenses::fitted);

/// Of each camera's lens, from the covariance of the fit and the camera's `noise_px`.
std::vector<LensDeviation> lens_deviations(const Bundle& bundle);

}  // namespace vestige::rig
