// The voxels that triangles touch.
#pragma once

#include <memory>

#include "kernels/runtime/resident.h"

namespace vestige::kernels {

/// No coordinate may be further from 0.
constexpr std::int32_t kFarthestListedVoxel = (1 << 23) - 1;

/// In voxels. The axes are turned so that the normal lies closest to w.
struct LatticeTriangle {
  double u[3], v[3], w[3];
  std::int32_t w_axis = 2;  ///< Which of x, y and z that is. The next is u.
};

struct VoxelList {
  std::vector<Int3> on_host;
  ResidentVoxels resident;
};

/// Gathers a set of voxels. It throws InputError for any past kFarthestListedVoxel.
class Voxelizer : public Resource {
 public:
  virtual void add_triangles(const std::vector<LatticeTriangle>& triangles) = 0;
  virtual void add_voxels(const std::vector<Int3>& voxels) = 0;

  /// Each voxel once, by cells of 8^3, in an order that depends only on the set.
  virtual VoxelList list() = 0;
};

std::unique_ptr<Voxelizer> make_cpu_voxelizer();
std::unique_ptr<Voxelizer> make_cuda_voxelizer();

}  // namespace vestige::kernels
