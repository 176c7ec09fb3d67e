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
#include "kernels/runtime/cuda_launch.cuh"
#include "kernels/shading/shading.h"
#include "kernels/shot/shot.h"
#include "kernels/sight/sight.h"
#include "kernels/stereo/stereo.h"
#include "kernels/voxelize/voxelize.h"

namespace vestige::kernels::one_lane {
namespace {

double time_kernels(const std::function<void()>& work) {
  const auto stop = [](KernelClock* running) { running->is_running = false; };
  const std::unique_ptr<KernelClock, decltype(stop)> clock(&kernel_clock(), stop);
  clock->seconds = 0;
  clock->is_running = true;
  work();
  return clock->seconds;
}

}  // namespace
}  // namespace vestige::kernels::one_lane

extern "C" void vestige_open_cuda(vestige::kernels::Backend* opened) {
  using namespace vestige::kernels;
  int devices = 0;
  const cudaError_t status = cudaGetDeviceCount(&devices);
  if (status != cudaSuccess || devices == 0) {
    throw vestige::DeviceError(std::string("no usable GPU was found (") +
                               (status == cudaSuccess ? "CUDA lists none" : cudaGetErrorString(status)) + ")");
  }
  int device = 0;
  int driver = 0;
  cudaDeviceProp properties{};
  one_lane::check(cudaGetDevice(&device), "cudaGetDevice");
  one_lane::check(cudaGetDeviceProperties(&properties, device), "cudaGetDeviceProperties");
  one_lane::check(cudaDriverGetVersion(&driver), "cudaDriverGetVersion");
  Backend& backend = *opened = {"cuda", std::string(properties.name) + ", sm_" +
                                            std::to_string(properties.major * 10 + properties.minor) + ", driver " +
                                            std::to_string(driver)};
  backend.is_slow_to_wait_for = true;
  backend.raycaster = make_cuda_raycaster;
  backend.gp_solver = make_cuda_gp_solver;
  backend.ptm_fitter = make_cuda_ptm_fitter;
  backend.point_index = make_cuda_point_index;
  backend.double_point_index = make_cuda_double_point_index;
  backend.rollout_sampler = make_cuda_rollout_sampler;
  backend.voxel_codec = make_cuda_voxel_codec;
  backend.shading_fitter = make_cuda_shading_fitter;
  backend.descriptor_matcher = make_cuda_descriptor_matcher;
  backend.painter = make_cuda_painter;
  backend.evidence_grid = make_cuda_evidence_grid;
  backend.fuser = make_cuda_fuser;
  backend.shot_scorer = make_cuda_shot_scorer;
  backend.particle_scorer = make_cuda_particle_scorer;
  backend.hamming_matcher = make_cuda_hamming_matcher;
  backend.photo_warper = make_cuda_photo_warper;
  backend.voxelizer = make_cuda_voxelizer;
  backend.inlier_counter = make_cuda_inlier_counter;
  backend.fpfh_estimator = make_cuda_fpfh_estimator;
  backend.range_cube = make_cuda_range_cube;
  backend.live_grid = make_cuda_live_grid;
  backend.photo_aligner = make_cuda_photo_aligner;
  backend.distance_transform = make_cuda_distance_transform;
  backend.stereo_front_end = make_cuda_stereo_front_end;
  backend.voxel_binner = make_cuda_voxel_binner;
  backend.time_kernels = one_lane::time_kernels;
}
