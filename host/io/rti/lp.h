// Light position files: a count, then `name x y z` for each photo.
#pragma once

#include "host/base/file.h"
#include "vestige/geometry.h"

namespace vestige::io {

struct LitPhoto {
  Path file;
  Vector3 light;  ///< A unit vector to the lamp: x right, y up, z to the camera.
};

struct LightFile {
  Path file;
  std::size_t rows = 0;
  std::vector<LitPhoto> photos;
  std::vector<std::string> warnings;
};

/// `source` is an .lp file, or a folder that holds exactly one. Names find their photos even with another machine's
/// path or letter case; rows without names pair with the folder's photos in natural order. One missing photo is a
/// warning, and more are an error.
///
/// With a `photo_folder`, the photos are those in it, wherever the file lies and whichever it was made for.
LightFile read_lp(const Path& source, const Path& photo_folder = {});

/// Writes the photos' paths as they are.
void write_lp(const Path& file, const std::vector<LitPhoto>& photos);

}  // namespace vestige::io
