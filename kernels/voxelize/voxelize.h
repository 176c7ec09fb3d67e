// The voxels that triangles touch.
#pragma once

#include <functional>
#include <memory>

#include "kernels/runtime/types.h"

namespace vestige::kernels {

/// In voxels, within what an int holds. The axes are turned so that the normal lies closest to w.
struct LatticeTriangle {
  double u[3], v[3], w[3];
};

/// Both ends count. It is empty if `last` is less.
struct Layers {
  std::int32_t first, last;
};

/// The part of a triangle in one layer along u.
struct Strip {
  std::int32_t triangle, u;
};

class Voxelizer : public Resource {
 public:
  /// Gets a strip's layers along v, and for each of those the layers along w.
  using Visit = std::function<void(Strip strip, Layers along_v, const Layers* along_w)>;

  /// Visits the strips in order.
  virtual void voxelize(const std::vector<LatticeTriangle>& triangles, const Visit& visit) = 0;
};

std::unique_ptr<Voxelizer> make_cpu_voxelizer();
std::unique_ptr<Voxelizer> make_cuda_voxelizer();

}  // namespace vestige::kernels
