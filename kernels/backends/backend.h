#pragma once

#include <functional>
#include <memory>
#include <string>

#include "kernels/carve/carve.h"
#include "kernels/fuse/fuse.h"
#include "kernels/gp/gp.h"
#include "kernels/hamming/hamming.h"
#include "kernels/match/match.h"
#include "kernels/nearest/nearest.h"
#include "kernels/octree/octree.h"
#include "kernels/paint/paint.h"
#include "kernels/particle/particle.h"
#include "kernels/ptm/ptm.h"
#include "kernels/raycast/raycast.h"
#include "kernels/rollout/rollout.h"
#include "kernels/shading/shading.h"
#include "kernels/shot/shot.h"

namespace vestige::kernels {

/// Where kernels run: one factory for each family. Each object that they make serves one thread at a time.
struct Backend {
  std::string kind;      ///< "cpu" or "cuda".
  std::string hardware;  ///< For people; for a GPU, also what tells one that we have met from a new one.

  std::unique_ptr<Raycaster> (*raycaster)(const RayGrid& grid);
  std::unique_ptr<GpSolver> (*gp_solver)(const Points& query_m);
  std::unique_ptr<PtmFitter> (*ptm_fitter)(const PtmProjection& projection);
  std::unique_ptr<PointIndex> (*point_index)(const Points& points_m);
  std::unique_ptr<RolloutSampler> (*rollout_sampler)(const DistanceField& field);
  std::unique_ptr<VoxelCodec> (*voxel_codec)();
  std::unique_ptr<ShadingFitter> (*shading_fitter)(const ShadingSetup& setup);
  std::unique_ptr<DescriptorMatcher> (*descriptor_matcher)();
  std::unique_ptr<Painter> (*painter)(PaintedSurface surface);
  std::unique_ptr<Carver> (*carver)();
  std::unique_ptr<Fuser> (*fuser)(const FuseSetup& setup);
  std::unique_ptr<ShotScorer> (*shot_scorer)(const ShotTarget& target, const ShotRules& rules);
  std::unique_ptr<ParticleScorer> (*particle_scorer)(const DistanceField& field);
  std::unique_ptr<HammingMatcher> (*hamming_matcher)();

  /// Runs `work`, and returns the seconds of its kernels on the device, without copies or host code. Null on the CPU.
  double (*time_kernels)(const std::function<void()>& work) = nullptr;

  std::string library{};  ///< The file that a GPU's code was loaded from.
};

Backend cpu_backend();

/// The file that VESTIGE_CUDA_LIBRARY names in place of the installed CUDA library, or null.
const char* named_cuda_library();

/// Loads the CUDA library. Throws DeviceError, with the cause, where it or a GPU is missing.
Backend load_cuda_backend();

}  // namespace vestige::kernels

/// The CUDA library's one entry point. Throws DeviceError.
extern "C" __attribute__((visibility("default"))) void vestige_open_cuda(vestige::kernels::Backend* backend);
