#include <bit>
#include <cmath>

#include "kernels/paint/paint.h"
#include "kernels/runtime/atomic_max.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/paint/paint_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_lanes.inl"

#include "kernels/paint/visibility.inl"

VESTIGE_HD Observation observe_some(const PhotoView& view, const PaintedSurface& surface, std::size_t first,
                                    std::size_t count) {
  return observe(view, load_some(surface.position_m.view(), first, count), load_some(&surface.radius_m[first], count));
}

void mark_range(const PhotoView& view, const PaintedSurface& surface, std::size_t begin, std::size_t end,
                float* nearness_grid) {
  for (std::size_t first = begin; first < end; first += kLanes) {
    const Observation at = observe_some(view, surface, first, end - first);
    if (!any(at.is_near_view)) continue;
    float lanes[5][kLanes];
    const Real values[5] = {at.cell_x, at.cell_y, at.reach_x, at.reach_y, at.nearness};
    for (int i = 0; i < 5; ++i) store(values[i], lanes[i]);
    for (std::uint32_t left = lane_bits(at.is_near_view); left != 0; left &= left - 1) {
      const int lane = std::countr_zero(left);
      mark_ball(view, lanes[0][lane], lanes[1][lane], lanes[2][lane], lanes[3][lane],
                [&](int cell) { raise_to(nearness_grid[cell], lanes[4][lane]); });
    }
  }
}

void paint_range(const PhotoView& view, const PaintedSurface& surface, const float* nearness_grid,
                 const std::int32_t* pixels, int photo, std::size_t begin, std::size_t end, float* merit,
                 Painting& painting) {
  for (std::size_t first = begin; first < end; first += kLanes) {
    const std::size_t count = end - first;
    const Observation at = observe_some(view, surface, first, count);
    if (!any(at.is_near_view)) continue;
    const Look look = look_at(view, at, load_some(surface.normal.view(), first, count),
                              0 < load_some(&surface.is_two_sided[first], count), nearness_grid);
    const Real best = load_some(merit + first, count);
    const Mask is_better = best < look.merit;
    if (!any(is_better)) continue;
    store_some(max(best, look.merit), merit + first, count);
    store_some(select(is_better, Int(photo), load_some(&painting.photo[first], count)), &painting.photo[first], count);
    store_some(select(is_better, sample_color(view, pixels, look), load_some(&painting.color[first], count)),
               &painting.color[first], count);
  }
}

}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {
namespace {

HWY_EXPORT(mark_range);
HWY_EXPORT(paint_range);

class CpuPainter final : public Painter {
 public:
  explicit CpuPainter(PaintedSurface surface)
      : surface_(std::move(surface)),
        merit_(surface_.radius_m.size()),
        painting_{std::vector<std::int32_t>(merit_.size(), -1), std::vector<std::int32_t>(merit_.size())} {}

  void paint(const PhotoView& view, const std::vector<std::int32_t>& pixels) override {
    const Profiled profiled(Work::kernels);
    constexpr std::size_t kPointsPerTask = 8192;
    nearness_grid_.assign(view.grid_cells(), 0);
    parallel_chunks(merit_.size(), kPointsPerTask, [&](std::size_t begin, std::size_t end) {
      HWY_DYNAMIC_DISPATCH(mark_range)(view, surface_, begin, end, nearness_grid_.data());
    });
    parallel_chunks(merit_.size(), kPointsPerTask, [&](std::size_t begin, std::size_t end) {
      HWY_DYNAMIC_DISPATCH(paint_range)
      (view, surface_, nearness_grid_.data(), pixels.data(), photos_, begin, end, merit_.data(), painting_);
    });
    ++photos_;
  }

  [[nodiscard]] Painting painting() override { return painting_; }

 private:
  PaintedSurface surface_;
  std::vector<float> merit_, nearness_grid_;
  Painting painting_;
  int photos_ = 0;
};

}  // namespace

std::unique_ptr<Painter> make_cpu_painter(PaintedSurface surface) {
  return std::make_unique<CpuPainter>(std::move(surface));
}

}  // namespace vestige::kernels
#endif
