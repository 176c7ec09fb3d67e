// 3DTK's folders of scanNNN.3d, .pose and .frames. The files are in centimetres, with x right, y up and z forward,
// which is left-handed. All that these functions take and return is in our frame.
#pragma once

#include "host/io/cloud/cloud_writer.h"

namespace vestige::io {

/// With the pose of the .frames file beside it, or else of the .pose file.
ScanEntry open_3dtk(const Path& file, const std::vector<std::string>& columns);

/// As in "scan007.frames".
std::string name_in_3dtk(std::size_t scan, std::string_view extension);

/// Writes a .3d, a .pose and a .frames file for each scan.
std::unique_ptr<CloudWriter> three_dtk_writer(const Path& folder, const CloudLayout& layout);

}  // namespace vestige::io
