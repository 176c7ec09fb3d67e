#include <hwy/targets.h>

#include "kernels/agree/agree.h"
#include "kernels/align/align.h"
#include "kernels/backends/backend.h"
#include "kernels/bin/bin.h"
#include "kernels/carve/carve.h"
#include "kernels/distance/distance.h"
#include "kernels/fpfh/fpfh.h"
#include "kernels/fuse/fuse.h"
#include "kernels/gp/gp.h"
#include "kernels/hamming/hamming.h"
#include "kernels/live/live.h"
#include "kernels/match/match.h"
#include "kernels/nearest/nearest.h"
#include "kernels/octree/octree.h"
#include "kernels/paint/paint.h"
#include "kernels/particle/particle.h"
#include "kernels/ptm/ptm.h"
#include "kernels/raycast/raycast.h"
#include "kernels/resample/resample.h"
#include "kernels/rollout/rollout.h"
#include "kernels/runtime/parallel.h"
#include "kernels/shading/shading.h"
#include "kernels/shot/shot.h"
#include "kernels/sight/sight.h"
#include "kernels/stereo/stereo.h"
#include "kernels/voxelize/voxelize.h"

namespace vestige::kernels {

Backend cpu_backend() {
  const std::int64_t targets = hwy::SupportedTargets() & HWY_TARGETS;
  const std::int64_t best = targets & -targets;
  const std::string vectors = best == HWY_AVX3 ? "AVX-512" : hwy::TargetName(best);
  const int threads = thread_count();
  Backend backend{"cpu", vectors + ", " + std::to_string(threads) + (threads == 1 ? " thread" : " threads")};
  backend.raycaster = make_cpu_raycaster;
  backend.gp_solver = make_cpu_gp_solver;
  backend.ptm_fitter = make_cpu_ptm_fitter;
  backend.point_index = make_cpu_point_index;
  backend.double_point_index = make_cpu_double_point_index;
  backend.rollout_sampler = make_cpu_rollout_sampler;
  backend.voxel_codec = make_cpu_voxel_codec;
  backend.shading_fitter = make_cpu_shading_fitter;
  backend.descriptor_matcher = make_cpu_descriptor_matcher;
  backend.painter = make_cpu_painter;
  backend.evidence_grid = make_cpu_evidence_grid;
  backend.fuser = make_cpu_fuser;
  backend.shot_scorer = make_cpu_shot_scorer;
  backend.particle_scorer = make_cpu_particle_scorer;
  backend.hamming_matcher = make_cpu_hamming_matcher;
  backend.photo_warper = make_cpu_photo_warper;
  backend.voxelizer = make_cpu_voxelizer;
  backend.inlier_counter = make_cpu_inlier_counter;
  backend.fpfh_estimator = make_cpu_fpfh_estimator;
  backend.range_cube = make_cpu_range_cube;
  backend.live_grid = make_cpu_live_grid;
  backend.photo_aligner = make_cpu_photo_aligner;
  backend.distance_transform = make_cpu_distance_transform;
  backend.stereo_front_end = make_cpu_stereo_front_end;
  backend.voxel_binner = make_cpu_voxel_binner;
  return backend;
}

}  // namespace vestige::kernels
