// Chessboards in images.
#pragma once

#include "vestige/image.h"
#include "vestige/lens.h"

namespace vestige::scan {

/// With its size filled in. Throws InputError for one that cannot be.
Chessboard checked(Chessboard board);

/// The inner corners, row by row, about the pattern's middle.
std::vector<Vector3> board_corners_m(const Chessboard& board);

/// The inner corners, row by row from any of the four ends. Empty unless the whole pattern is in the photo, which may
/// be a negative, blurred, tiny, or use a small part of its 16 bits.
std::vector<Vector2> find_corners(const Image& photo, const Chessboard& board);

}  // namespace vestige::scan
