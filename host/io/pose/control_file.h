// Surveyed control points, and points that were picked in pairs of scans. docs/control.md has the layouts.
#pragma once

#include <functional>

#include "host/base/file.h"
#include "vestige/registration.h"

namespace vestige::io {

/// The index of the scan that has a name, if one has.
using ScanFinder = std::function<std::optional<std::size_t>(const std::string& name)>;

/// `unit_m` is that of the coordinates on each axis, unless the file states its own.
std::vector<ControlPoint> read_control(const Path& file, const ScanFinder& find_scan,
                                       std::vector<std::string>& warnings, const Vector3& unit_m = Vector3::Ones());

std::vector<PointPair> read_point_pairs(const Path& file, const ScanFinder& find_scan,
                                        std::vector<std::string>& warnings);

}  // namespace vestige::io
