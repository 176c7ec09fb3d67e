// Points as lines of text: XYZ, CSV and Leica's PTS.
#pragma once

#include "host/io/cloud/cloud_writer.h"

namespace vestige::io {

/// `columns` names the columns, in place of a header or a guess.
CloudFile read_xyz(const Path& file, const std::vector<std::string>& columns);

/// Whether a text file holds more rows of points than a pose or a note would.
bool looks_like_a_scan(const Path& file);

/// x y z, then intensity and colour where there are any. CSV has commas and a header.
std::unique_ptr<CloudWriter> xyz_writer(const Path& file, const CloudLayout& layout, bool as_csv);

}  // namespace vestige::io
