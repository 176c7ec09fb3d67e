// What the loops that sort points into voxels share.
#pragma once

#include "kernels/runtime/types.h"

namespace vestige::kernels {

/// std::floor is a call on the processors that the build must allow for.
inline std::int64_t floor_to_whole(double value) {
  const auto whole = static_cast<std::int64_t>(value);
  return whole - static_cast<std::int64_t>(value < static_cast<double>(whole));
}

/// Its low bits index a table.
VESTIGE_HD std::size_t hash_of_voxel(std::uint64_t x, std::uint64_t y, std::uint64_t z) {
  return (x * 0x9e3779b97f4a7c15U + y * 0xbf58476d1ce4e5b9U + z * 0x94d049bb133111ebU) >> 32;
}

}  // namespace vestige::kernels
