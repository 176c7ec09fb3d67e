// Normals, and six terms under near lamps, from 48 photos on a band of 8 rows of 4,000 pixels.
#include "bench/kernels/rows.h"
#include "tests/support/lit_wall.h"

namespace vestige::bench {
namespace {

using namespace kernels;

test::LitWall<std::uint8_t> make_wall(bool near) { return {48, 4000, 0, 8, near, false}; }

template <bool kNear>
void scalar(benchmark::State& state) {
  const auto wall = make_wall(kNear);
  measure(state, wall.samples.size(), [&] {
    for (std::size_t i = 0; i < wall.pixels; ++i) {
      if constexpr (kNear)
        benchmark::DoNotOptimize(reference::near_terms<float>(wall.setup, 6, i, wall.values_of(i)));
      else
        benchmark::DoNotOptimize(reference::robust_normal<float>(wall.setup, i, wall.values_of(i)));
    }
  });
}

template <bool kNear>
void ours(benchmark::State& state, const Backend& backend) {
  const auto wall = make_wall(kNear);
  const auto fitter = backend.shading_fitter(wall.setup);
  std::vector<std::uint16_t> codes(6 * wall.band().samples);
  measure(state, wall.samples.size(), [&] {
    if constexpr (kNear)
      fitter->fit_terms(wall.band(), 0, 6, {}, codes.data());
    else
      fitter->fit_normals(wall.band(), 0, codes.data(), &codes[wall.band().samples]);
  });
}

}  // namespace

void add_shading() {
  add_rows("shading_normals", scalar<false>, ours<false>);
  add_rows("shading_near_ptm", scalar<true>, ours<true>);
}

}  // namespace vestige::bench
