// A camera's extrinsic calibration on a scanner, from a chessboard that both saw (Borrmann et al., 3.4).
#pragma once

#include <optional>

#include "vestige/image.h"
#include "vestige/lens.h"

namespace vestige::scan {

struct BoardObservation {
  std::vector<Vector2> corners_px;
  std::vector<Pose> scanner_from_boards;  ///< Each thing in the scan that may be the board.
};

struct CameraExtrinsic {
  Pose scanner_from_camera;
  std::vector<double> error_px;  ///< For each observation, the RMS of the scan's corners projected into the photo.
  std::vector<bool> is_used;
};

constexpr std::size_t kFewestObservations = 3;

/// Nothing unless enough observations agree.
std::optional<CameraExtrinsic> calibrate_extrinsic(const std::vector<BoardObservation>& observations,
                                                   const Chessboard& board, const Lens& lens);

}  // namespace vestige::scan
