// Sorts points into voxels: for a map's measurement, and to downsample a cloud. Coordinates are doubles, since they are
// the world's.
#pragma once

#include <array>
#include <cmath>
#include <functional>
#include <memory>

#include "kernels/runtime/resident.h"

namespace vestige::kernels {

/// Rays are given in this fraction of a voxel.
constexpr std::int32_t kTicksPerVoxel = 128;

/// The beams of one scan or depth frame, in the host's memory.
struct Beams {
  std::size_t count = 0;
  const Double3* ends_m = nullptr;

  /// Without `ends_m`, pixel (x, y) ends at sensor + (row_rays[y] + across * x) * depth * unit_m. A depth of 0 or 65535
  /// is no return.
  const std::uint16_t* depths = nullptr;
  const Double3* row_rays = nullptr;
  int width = 1;
  Double3 across;
  double unit_m = 0;

  // Each may be null.
  const std::uint8_t* rgb = nullptr;
  const std::uint8_t* has_rgb = nullptr;  ///< Null if all have.
  const float* temperatures_c = nullptr;

  const Double3* open_directions = nullptr;  ///< Of more beams, without a return.
  std::size_t open_count = 0;
};

struct BinRules {
  static constexpr double kFarthestVoxel = 2e9;
  static constexpr double kZeroCelsiusK = 273.15;
  static constexpr double kMostCentikelvin = (1 << 20) - 1;

  Double3 sensor_m;
  double voxels_per_m = 1;
  double min_range_m = 0, max_range_m = INFINITY;  ///< A nearer return is dropped; a farther one only clears.
  double far_clears_m = 0, open_clears_m = 0;      ///< How far those clear, and beams without a return.
};

/// Sums over the beams that end in a voxel. Integers, so that their order does not matter.
struct BeamBin {
  std::array<std::int32_t, 3> voxel;
  std::int32_t only_clears;  ///< Such beams have bins of their own.
  unsigned long long beams, ticks[3], colors, rgb[3], temperatures, centikelvin;
};

struct BeamBins {
  std::vector<BeamBin> bins;    ///< In the order that their voxels are first met.
  std::size_t unplaceable = 0;  ///< Finite ends past kFarthestVoxel.
};

struct CentroidLists {
  Double3* centroids_m;
  std::size_t* firsts;
};

/// Gives the host's room for so many voxels.
using CentroidRoom = std::function<CentroidLists(std::size_t count)>;

class VoxelBinner : public Resource {
 public:
  virtual void bin(const Beams& beams, const BinRules& rules, BeamBins& result) = 0;

  /// The centroid of each voxel's points, and the first of them, in the order that the voxels are first met.
  virtual Resident<Double3> downsample(const DoublePoints& points, double voxel_m, const CentroidRoom& room) = 0;
};

std::unique_ptr<VoxelBinner> make_cpu_voxel_binner();
std::unique_ptr<VoxelBinner> make_cuda_voxel_binner();

}  // namespace vestige::kernels
