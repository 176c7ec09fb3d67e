// relight's folder for web viewers: info.json, and a JPEG for each three planes.
#pragma once

#include "host/base/file.h"
#include "host/rti/relightable_rows.h"

namespace vestige::io {

/// In PTM or HSH, without tiles.
Relightable read_relight_web(const Path& info_file);

/// Into a folder that exists.
void write_relight_web(const Path& folder, const rti::RelightableRows& image, int jpeg_quality);

/// Every name that such a folder of ours may hold.
std::vector<Path> relight_web_entries();

}  // namespace vestige::io
