// Compares a back end with the CPU on one small case for each family.
#pragma once

#include <string_view>

#include "kernels/backends/backend.h"

namespace vestige::kernels {

constexpr std::array<std::string_view, 14> kFamilies = {"raycast", "gp",      "ptm",      "nearest", "rollout",
                                                        "octree",  "shading", "match",    "paint",   "carve",
                                                        "fuse",    "shot",    "particle", "hamming"};

/// Returns what is wrong with `family`, one of kFamilies; nothing if it agrees with the CPU.
std::string check_family(const Backend& backend, std::string_view family);

}  // namespace vestige::kernels
