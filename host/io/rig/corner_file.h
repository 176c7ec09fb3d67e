#pragma once

#include "host/base/file.h"
#include "vestige/geometry.h"

namespace vestige::io {

inline const std::vector<std::string_view> kCornerExtensions = {".yaml", ".yml", ".txt", ".csv"};

/// A chessboard's corners in pixels: YAML with x and y in turn under `points` or `corners`, or text with a row for
/// each: under the headings x and y, or alone, or after its number. Throws InputError unless there are `count`.
std::vector<Vector2> read_corners(const Path& file, std::size_t count);

}  // namespace vestige::io
