#pragma once

#include "host/map/voxel_set.h"
#include "kernels/backends/backend.h"
#include "kernels/voxelize/voxelize.h"

namespace vestige::map {

/// The parts of the triangles that lie in the box, without colours.
Mesh clipped(const Mesh& mesh, const Bounds& box_m);

void append(Mesh& whole, const Mesh& part);

double area_m2(const Mesh& mesh);

/// Adds each voxel that a triangle touches. Nothing is filled, so a mesh may be open, or touch or cross itself.
void voxelize(const Mesh& mesh, double voxel_m, kernels::Voxelizer& solid);
std::vector<kernels::Int3> voxelize(const Mesh& mesh, double voxel_m,
                                    const kernels::Backend& backend = kernels::cpu_backend());

}  // namespace vestige::map
