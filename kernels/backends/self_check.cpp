#include "kernels/backends/self_check.h"

#include <algorithm>

#include "kernels/backends/check_case.h"
#include "vestige/error.h"

namespace vestige::kernels {

std::string check_family(const Backend& backend, std::string_view family) {
  using namespace check;
  constexpr std::array kCases = {run_raycast,  run_gp,      run_ptm,   run_nearest,  run_rollout,  run_octree,
                                 run_shading,  run_match,   run_paint, run_carve,    run_fuse,     run_shot,
                                 run_particle, run_hamming, run_bin,   run_stereo,   run_distance, run_align,
                                 run_sight,    run_fpfh,    run_agree, run_voxelize, run_resample, run_live};
  static_assert(kCases.size() == kFamilies.size());
  const auto run = kCases.at(std::ranges::find(kFamilies, family) - kFamilies.begin());
  try {
    return run(backend).difference_from(run(cpu_backend()));
  } catch (const Cancelled&) {
    throw;
  } catch (const Error& error) {
    return error.what();
  }
}

}  // namespace vestige::kernels
