// What a map is built from: scans, depth frames and a rig's frames, each as a list of measurements.
#pragma once

#include <variant>

#include "host/base/file.h"
#include "host/geometry/depth_pixels.h"
#include "vestige/context.h"
#include "vestige/map.h"

namespace vestige::pipeline {

struct MeasurementSource {
  std::vector<std::string> names;
  std::vector<Path> files;
  bool reads_in_parallel = false;

  /// It adds to the warnings that the sources were opened with, unless it reads in parallel.
  std::function<std::variant<Measurement, geometry::DepthPixels>(std::size_t i)> read;
};

/// What has no pose is left out, with a warning.
std::vector<MeasurementSource> open_measurements(const MapBuildOptions& options, const Context& context,
                                                 std::vector<std::string>& warnings);

}  // namespace vestige::pipeline
