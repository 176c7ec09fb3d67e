// 256 views of 16 x 16 rays, 30 m long, in a town of 0.1 m voxels.
#include "bench/kernels/rows.h"
#include "bench/kernels/town.h"
#include "tests/reference/raycast.h"

namespace vestige::bench {
namespace {

using namespace kernels;

constexpr float kVoxelM = 0.1f;

std::vector<Int3> occupied_voxels() {
  const VoxelList voxels = town();
  std::vector<Int3> occupied;
  for (std::size_t i = 0; i < voxels.size(); ++i) {
    if (voxels.state[i] == kOccupied) occupied.push_back({voxels.x[i], voxels.y[i], voxels.z[i]});
  }
  return occupied;
}

Rays view_rays() {
  test::Random random(2);
  Rays rays;
  for (int view = 0; view < 256; ++view) {
    const Float3 eye_m{6.4f + random.uniform(-2, 2), random.uniform(-24, 24), random.uniform(1, 8)};
    const float heading_rad = random.uniform(0, 6.28f);
    for (int i = 0; i < 256; ++i) {
      const int row = i / 16;
      const float yaw_rad = heading_rad + 0.06f * static_cast<float>(i % 16);
      const float pitch_rad = 0.045f * static_cast<float>(row) - 0.45f;
      rays.push_back(
          eye_m,
          {std::cos(pitch_rad) * std::cos(yaw_rad), std::cos(pitch_rad) * std::sin(yaw_rad), std::sin(pitch_rad)}, 30);
    }
  }
  return rays;
}

void scalar(benchmark::State& state) {
  const reference::VoxelWalker<float> walker(kVoxelM, occupied_voxels(), {});
  const Rays rays = view_rays();
  measure(state, rays.size(), [&] {
    for (std::size_t i = 0; i < rays.size(); ++i)
      benchmark::DoNotOptimize(walker.cast(rays.origin_m[i], rays.direction[i], rays.length_m[i]));
  });
}

void ours(benchmark::State& state, const Backend& backend) {
  const auto raycaster = backend.raycaster(make_ray_grid(kVoxelM, occupied_voxels()));
  const Rays rays = view_rays();
  RayHits hits;
  measure(state, rays.size(), [&] { raycaster->cast(rays, hits); });
}

}  // namespace

void add_raycast() { add_rows("raycast", scalar, ours); }

}  // namespace vestige::bench
