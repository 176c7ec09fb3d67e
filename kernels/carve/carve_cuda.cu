#include "kernels/carve/carve.h"
#include "kernels/runtime/cuda_team.cuh"
#include "kernels/runtime/voxel_table.h"

namespace vestige::kernels::warp {
namespace {
#include "kernels/carve/evidence_grid.inl"
}  // namespace
}  // namespace vestige::kernels::warp

std::unique_ptr<vestige::kernels::EvidenceGrid> vestige::kernels::make_cuda_evidence_grid() {
  return std::make_unique<warp::TeamEvidenceGrid>();
}
