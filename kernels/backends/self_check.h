// Compares a back end with the CPU on one small case for each family.
#pragma once

#include <array>
#include <string_view>

#include "kernels/backends/backend.h"
#include "kernels/carve/carve.h"

namespace vestige::kernels {

constexpr auto kFamilies = std::to_array<std::string_view>(
    {"raycast",  "gp",    "ptm",   "nearest", "rollout",  "octree",   "shading",  "match",
     "paint",    "carve", "fuse",  "shot",    "particle", "hamming",  "bin",      "stereo",
     "distance", "align", "sight", "fpfh",    "agree",    "voxelize", "resample", "live"});

/// Returns what is wrong with `family`, one of kFamilies; nothing if it agrees with the CPU.
std::string check_family(const Backend& backend, std::string_view family);

}  // namespace vestige::kernels
