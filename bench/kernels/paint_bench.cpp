// One photo onto a million points. The scalar row is the same maths, a point at a time.
#include "bench/kernels/rows.h"
#include "kernels/runtime/one_lane.h"
#include "tests/support/paint_case.h"

namespace vestige::kernels::one_lane {
#include "kernels/paint/sighting.inl"
}

namespace vestige::bench {
namespace {

using namespace kernels::one_lane;

constexpr int kStepsPerM = 123;

void scalar(benchmark::State& state) {
  const kernels::PaintedSurface surface = test::wall_and_panel(kStepsPerM);
  const kernels::PhotoView view = test::view_from({});
  const std::vector<std::int32_t> pixels = test::numbered_pixels(view);
  std::vector<float> grid;
  std::vector<float> merit(surface.radius_m.size());
  std::vector<std::int32_t> colors(merit.size());
  const auto sight_of = [&](std::size_t i) {
    return sight(view, load(surface.position_m.view(), i), surface.radius_m[i]);
  };
  measure(state, merit.size(), [&] {
    grid.assign(view.grid_cells(), 0);
    for (std::size_t i = 0; i < merit.size(); ++i) {
      const Sighting at = sight_of(i);
      if (at.is_near_view)
        mark_ball(view, at.cell_x, at.cell_y, at.reach_x, at.reach_y,
                  [&](int cell) { grid[cell] = std::max(grid[cell], at.nearness); });
    }
    for (std::size_t i = 0; i < merit.size(); ++i) {
      const Sighting at = sight_of(i);
      if (!at.is_near_view) continue;
      const Look look = look_at(view, at, load(surface.normal.view(), i), false, grid.data());
      if (look.merit <= merit[i]) continue;
      merit[i] = look.merit;
      colors[i] = sample_color(view, pixels.data(), look);
    }
  });
}

void ours(benchmark::State& state, const kernels::Backend& backend) {
  const kernels::PaintedSurface surface = test::wall_and_panel(kStepsPerM);
  const kernels::PhotoView view = test::view_from({});
  const auto painter = backend.painter(surface);
  const std::vector<std::int32_t> pixels = test::numbered_pixels(view);
  measure(state, surface.radius_m.size(), [&] { painter->paint(view, pixels); });
}

}  // namespace

void add_paint() { add_rows("paint", scalar, ours); }

}  // namespace vestige::bench
