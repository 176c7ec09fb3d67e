// Each work here is several times the memory of the small GPU.
#include <gtest/gtest.h>

#include "host/bench/rti_works.h"
#include "kernels/gp/gp.h"
#include "kernels/nearest/nearest.h"
#include "kernels/raycast/raycast.h"
#include "kernels/runtime/random.h"
#include "tests/emulation/harness.h"

namespace vestige::bench {
namespace {

class SmallGpu : public testing::TestWithParam<bool> {
 protected:
  void TearDown() override { emulation::settings() = {}; }

  template <class Work>
  static void expect_as_on_a_large_one(Work work) {
    kernels::Backend gpu{};
    vestige_open_cuda(&gpu);
    emulation::settings() = {.integrated = GetParam()};
    const auto whole = work(gpu);
    emulation::settings().memory_bytes = 600'000;
    EXPECT_TRUE(work(gpu) == whole);
  }

  static kernels::Points random_points(std::size_t count) {
    kernels::Random random(count);
    const auto draw = [&] { return static_cast<float>(random.uniform(-1, 1)); };
    kernels::Points points;
    for (std::size_t i = 0; i < count; ++i) points.push_back({draw(), draw(), draw()});
    return points;
  }
};

INSTANTIATE_TEST_SUITE_P(, SmallGpu, testing::Bool(),
                         [](const auto& test) { return test.param ? "emulated_jetson" : "emulated_desktop"; });

TEST_P(SmallGpu, FitsABandInPieces) {
  const BandCase photos(1, 8, false);
  // Weights of whole eighths make every sum exact, in whatever order BLAS takes it.
  std::vector<double> weights(photos.pseudo_inverse.size());
  for (std::size_t i = 0; i < weights.size(); ++i) weights[i] = static_cast<double>(i % 7) / 8;
  kernels::PtmProjection projection = kernels::make_ptm_projection(weights, kBandTerms, kBandPhotos, 8);
  std::ranges::copy(weights, projection.weights.begin());
  expect_as_on_a_large_one([&](const kernels::Backend& gpu) {
    std::vector<std::uint16_t> codes((kBandTerms + 2) * photos.samples);
    kernels::CodeRanges ranges;
    gpu.ptm_fitter(projection)->fit(photos.band(), &codes[2 * photos.samples], ranges);
    gpu.shading_fitter(photos.shading)->fit_normals(photos.band(), 0, codes.data(), &codes[photos.samples]);
    return codes;
  });
}

TEST_P(SmallGpu, CastsRaysAndFindsNeighboursInPieces) {
  const kernels::Points origins_m = random_points(50000);
  kernels::Rays rays;
  for (std::size_t i = 0; i < origins_m.size(); ++i) rays.push_back(origins_m[i], {0, 0, 1}, 2);
  expect_as_on_a_large_one([&](const kernels::Backend& gpu) {
    kernels::RayHits hits;
    gpu.raycaster(kernels::make_ray_grid(0.5f, {{0, 0, 1}, {-1, 1, 2}}))->cast(rays, hits);
    kernels::Neighbours found;
    gpu.point_index(random_points(100))->find_nearest(origins_m, 3, 1, found);
    return std::tuple(hits.distance_m, hits.kind, found.index, found.squared_distance_m2);
  });
}

TEST_P(SmallGpu, SolvesASwarmInPieces) {
  const kernels::Points samples_m = random_points(std::size_t{100} * 40);
  kernels::GpSwarm swarm;
  for (std::size_t i = 0; i < samples_m.size(); ++i) {
    swarm.add_sample(samples_m[i], samples_m[i].x);
    if (i % 40 == 39) swarm.end_view();
  }
  expect_as_on_a_large_one([&](const kernels::Backend& gpu) {
    std::vector<float> means;
    gpu.gp_solver(random_points(10))->posterior_means(swarm, {.length_m = 0.3f, .signal = 1, .noise = 0.2f}, means);
    return means;
  });
}

}  // namespace
}  // namespace vestige::bench
