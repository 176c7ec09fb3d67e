// The files that a rig is calibrated from, and the corners in them.
#pragma once

#include "host/base/count_image.h"
#include "host/base/file.h"
#include "host/base/job.h"
#include "vestige/rig.h"

namespace vestige::pipeline {

struct BoardView {
  std::string name;
  Path image_file, corner_file, depth;  ///< Each may be empty.
  std::size_t number = 0;               ///< The same for what other cameras took at that moment.
  std::vector<Vector2> corners_px;
  std::string problem;
  std::optional<SensorMessage> image_message{}, depth_message{};  ///< The two files are then only their names.

  [[nodiscard]] const Path& file() const { return corner_file.empty() ? image_file : corner_file; }
};

struct BoardViews {
  std::vector<BoardView> views;
  int width = 0, height = 0;  ///< 0 if not known.
  bool are_radiometric = false;
};

std::vector<BoardViews> list_board_views(const std::vector<CalibratedCameraInput>& cameras,
                                         std::vector<std::string>& warnings);

/// Throws InputError.
void check_cameras(const std::vector<CalibratedCameraInput>& cameras);

/// Its counts are `unit_m` each, which floats set.
CountImage read_depth(const BoardView& view, double& unit_m);

std::vector<Path> files_of(const std::vector<BoardViews>& cameras);

/// Gives each view its corners or a problem. A corner file takes the place of the search in its image.
void find_boards(BoardViews& camera, const Chessboard& board);

}  // namespace vestige::pipeline
