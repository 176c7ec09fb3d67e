#pragma once

#include "host/base/file.h"
#include "vestige/lamp_log.h"

namespace vestige::io {

/// YAML, or JSON with the same keys.
LampLog read_lamp_log(const Path& file);

/// Writes the photos' names without their folder.
void write_lamp_log(const Path& file, const LampLog& log);

/// As in "light_001.jpg", for index 0.
std::string lit_photo_name(std::size_t index);

/// Within the photos' folder: that itself for the first tour, and as in "tour2" for the others.
inline Path folder_of_tour(int tour) { return tour == 0 ? Path() : Path("tour" + std::to_string(tour + 1)); }

/// lamps.yaml and lights.lp, unless the log is empty. A photo without a name gets that of its index.
void write_light_files(const Path& folder, LampLog log);

}  // namespace vestige::io
