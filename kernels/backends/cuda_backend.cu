#include "kernels/backends/backend.h"
#include "kernels/runtime/cuda_launch.cuh"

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

extern "C" void vestige_open_cuda(vestige::kernels::Backend* backend) {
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
  *backend = {"cuda",
              std::string(properties.name) + ", sm_" + std::to_string(properties.major * 10 + properties.minor) +
                  ", driver " + std::to_string(driver),
              make_cuda_raycaster,
              make_cuda_gp_solver,
              make_cuda_ptm_fitter,
              make_cuda_point_index,
              make_cuda_rollout_sampler,
              make_cuda_voxel_codec,
              make_cuda_shading_fitter,
              make_cuda_descriptor_matcher,
              make_cuda_painter,
              make_cuda_carver,
              make_cuda_fuser,
              make_cuda_shot_scorer,
              make_cuda_particle_scorer,
              make_cuda_hamming_matcher,
              one_lane::time_kernels};
}
