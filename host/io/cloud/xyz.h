// Points as lines of text: XYZ, CSV and Leica's PTS.
#pragma once

#include "host/io/cloud/cloud_writer.h"

namespace vestige::io {

CloudFile read_xyz(const Path& file, const TextOptions& options, Detail detail);

/// Among the first thousand lines. 0 for a file of poses, and for one that holds no text.
std::size_t sampled_points_in(const Path& file);

/// x y z, then intensity and colour where there are any. CSV has commas, a header and the other fields too.
std::unique_ptr<CloudWriter> xyz_writer(const Path& file, const CloudLayout& layout, bool as_csv);

}  // namespace vestige::io
