#include "kernels/raycast/raycast.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/raycast/raycast_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_lanes.inl"

#include "kernels/raycast/traverse.inl"

void cast_range(const RayGridView& grid, const Rays& rays, std::size_t begin, std::size_t end, RayHits& hits) {
  for (std::size_t i = begin; i < end; i += kLanes) {
    const std::size_t left = end - i;
    const FirstHit hit = first_hit(grid, load_some(rays.origin_m.view(), i, left),
                                   load_some(rays.direction.view(), i, left), load_some(&rays.length_m[i], left));
    store_some(hit.distance_m, &hits.distance_m[i], left);
    store_some(hit.kind, &hits.kind[i], left);
  }
}

}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {
namespace {

HWY_EXPORT(cast_range);

class CpuRaycaster final : public Raycaster {
 public:
  explicit CpuRaycaster(RayGrid grid) : grid_(std::move(grid)) {}

  void cast(const Rays& rays, RayHits& hits) override {
    const Profiled profiled(Work::kernels);
    constexpr std::size_t kRaysPerTask = 512;
    hits.distance_m.resize(rays.size());
    hits.kind.resize(rays.size());
    parallel_chunks(rays.size(), kRaysPerTask, [&](std::size_t begin, std::size_t end) {
      HWY_DYNAMIC_DISPATCH(cast_range)(grid_.view(), rays, begin, end, hits);
    });
  }

  [[nodiscard]] RayGridView grid() const override { return grid_.view(); }

 private:
  RayGrid grid_;
};

}  // namespace

std::unique_ptr<Raycaster> make_cpu_raycaster(const RayGrid& grid) { return std::make_unique<CpuRaycaster>(grid); }

}  // namespace vestige::kernels
#endif
