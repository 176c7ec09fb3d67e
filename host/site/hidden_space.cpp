#include "host/site/hidden_space.h"

#include "host/map/voxel_set.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"

namespace vestige::site {
namespace {

constexpr double kFinestGapM = 0.4;  // Too narrow for any drone.
constexpr double kMostPlaces = 2e6;
constexpr int kVoters = 16;  // A scan's normals are noisy, so several decide.
constexpr double kBehindCosine = -0.2;

std::vector<Surfel> thinned_surface(const SiteModel& site, const Bounds& region_m) {
  constexpr double kSpacingM = 0.3;
  constexpr double kMarginM = 5;
  map::VoxelSet taken;
  std::vector<Surfel> surface;
  for (const Surfel& surfel : site.surface) {
    if (!surfel.oriented || region_m.exteriorDistance(surfel.position_m) > kMarginM) continue;
    if (taken.insert(map::voxel_at(surfel.position_m, kSpacingM))) surface.push_back(surfel);
  }
  return surface;
}

}  // namespace

std::vector<kernels::Int3> hidden_space(const SiteModel& site, const Bounds& region_m,
                                        const kernels::Backend& backend) {
  const std::vector<Surfel> surface = thinned_surface(site, region_m);
  if (surface.size() < kVoters) return {};
  kernels::Points points_m;
  for (const Surfel& surfel : surface) points_m.push_back(kernels::to_float3(surfel.position_m));
  const auto index = backend.point_index(points_m);

  const double gap_m = std::max(kFinestGapM, std::cbrt(region_m.volume() / kMostPlaces));
  const Eigen::Array3i size = (region_m.sizes() / gap_m).array().cast<int>() + 1;
  kernels::Points slice_m;
  kernels::Neighbours near;
  std::vector<std::uint8_t> is_hidden(size.head<2>().prod());
  std::vector<kernels::Int3> voxels;
  for (int z = 0; z < size.z(); ++z) {
    slice_m.clear();
    for (int y = 0; y < size.y(); ++y) {
      for (int x = 0; x < size.x(); ++x)
        slice_m.push_back(kernels::to_float3(region_m.min() + Vector3(x, y, z) * gap_m));
    }
    index->find_nearest(slice_m, kVoters, INFINITY, near);
    kernels::parallel_each(slice_m.size(), [&](std::size_t i) {
      const Vector3 place_m = kernels::to_vector(slice_m[i]);
      double mean_cosine = 0;
      for (int rank = 0; rank < kVoters; ++rank) {
        const Surfel& voter = surface[near.index[i * kVoters + rank]];
        mean_cosine += voter.normal.dot((place_m - voter.position_m).normalized()) / kVoters;
      }
      is_hidden[i] = mean_cosine < kBehindCosine && !was_seen_free(site.map, place_m) ? 1 : 0;
    });
    for (std::size_t i = 0; i < slice_m.size(); ++i) {
      const VoxelIndex voxel = map::voxel_at(kernels::to_vector(slice_m[i]), site.map.voxel_m);
      if (is_hidden[i] != 0) voxels.push_back({voxel[0], voxel[1], voxel[2]});
    }
  }
  return voxels;
}

}  // namespace vestige::site
