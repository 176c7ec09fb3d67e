#include <hwy/targets.h>

#include "kernels/backends/backend.h"
#include "kernels/runtime/parallel.h"

namespace vestige::kernels {

Backend cpu_backend() {
  const std::int64_t targets = hwy::SupportedTargets() & HWY_TARGETS;
  const std::int64_t best = targets & -targets;
  const std::string vectors = best == HWY_AVX3 ? "AVX-512" : hwy::TargetName(best);
  const int threads = thread_count();
  return {"cpu",
          vectors + ", " + std::to_string(threads) + (threads == 1 ? " thread" : " threads"),
          make_cpu_raycaster,
          make_cpu_gp_solver,
          make_cpu_ptm_fitter,
          make_cpu_point_index,
          make_cpu_rollout_sampler,
          make_cpu_voxel_codec,
          make_cpu_shading_fitter,
          make_cpu_descriptor_matcher,
          make_cpu_painter,
          make_cpu_carver,
          make_cpu_fuser,
          make_cpu_shot_scorer,
          make_cpu_particle_scorer,
          make_cpu_hamming_matcher};
}

}  // namespace vestige::kernels
