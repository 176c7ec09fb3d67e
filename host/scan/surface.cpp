#include "host/scan/surface.h"

#include <algorithm>

#include "host/scan/downsample.h"
#include "host/scan/icp.h"
#include "host/scan/orient.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"

namespace vestige::scan {

std::vector<Surfel> fit_surfels(const std::vector<Vector3>& points_m, double spacing_m,
                                const kernels::Backend& backend) {
  constexpr int kNeighbours = 9;
  constexpr double kWidestInSpacings = 5;
  constexpr std::size_t kPointsPerBatch = 1 << 18;
  const auto index = index_with_normals(points_m, Vector3::Zero(), backend);
  const kernels::Points normals = index->normals();
  std::vector<Surfel> surfels(points_m.size());
  kernels::Neighbours near;
  kernels::Points batch;
  for (std::size_t first = 0; first < points_m.size(); first += batch.size()) {
    batch.resize(std::min(kPointsPerBatch, points_m.size() - first));
    for (std::size_t i = 0; i < batch.size(); ++i) batch.set(i, kernels::to_float3(points_m[first + i]));
    index->find_nearest(batch, kNeighbours, static_cast<float>(2 * kWidestInSpacings * spacing_m), near);
    for (std::size_t i = 0; i < batch.size(); ++i) {
      const Vector3& point_m = points_m[first + i];
      const Vector3 normal = kernels::to_vector(normals[first + i]);
      double height_m = 0;
      double farthest_m = 0;
      int count = 0;
      for (; count < kNeighbours && near.index[i * kNeighbours + count] >= 0; ++count) {
        const Vector3 offset_m = points_m[near.index[i * kNeighbours + count]] - point_m;
        height_m += offset_m.dot(normal);
        farthest_m = offset_m.norm();
      }
      // The move irons out noise; its limit keeps edges and thin things where they were measured.
      const double move_m = std::clamp(height_m / std::max(count, 1), -spacing_m / 4, spacing_m / 4);
      surfels[first + i] = {point_m + move_m * normal, normal,
                            std::clamp(0.75 * farthest_m, spacing_m, kWidestInSpacings * spacing_m)};
    }
  }
  return surfels;
}

std::vector<Surfel> surface_of_scans(const std::vector<PlacedScan>& scans, double spacing_m,
                                     const kernels::Backend& backend) {
  std::vector<Vector3> all_m;
  std::vector<std::size_t> scan_ends;
  for (const PlacedScan& scan : scans) {
    all_m.insert(all_m.end(), scan.points_m.begin(), scan.points_m.end());
    scan_ends.push_back(all_m.size());
  }
  const Downsampled merged = downsample(all_m, spacing_m, *backend.voxel_binner());
  std::vector<Surfel> surfels = fit_surfels(merged.points_m, spacing_m, backend);
  std::vector<double> cosines(surfels.size(), NAN);
  for (std::size_t i = 0; i < surfels.size(); ++i) {
    const auto& scanner_m =
        scans[std::ranges::upper_bound(scan_ends, merged.first_source[i]) - scan_ends.begin()].scanner_m;
    if (scanner_m) cosines[i] = surfels[i].normal.dot((*scanner_m - surfels[i].position_m).normalized());
  }
  orient_surfels(surfels, cosines, backend);
  return surfels;
}

Mesh mesh_of_surfels(const std::vector<Surfel>& surfels) {
  Mesh mesh;
  for (const Surfel& surfel : surfels) {
    const auto first = static_cast<std::int32_t>(mesh.vertices_m.size());
    const Vector3 u = surfel.normal.unitOrthogonal() * surfel.radius_m;
    const Vector3 v = surfel.normal.cross(u);
    for (int corner = 0; corner < 6; ++corner) {
      const double angle_rad = radians(60.0 * corner);
      mesh.vertices_m.emplace_back(surfel.position_m + u * std::cos(angle_rad) + v * std::sin(angle_rad));
      if (corner >= 2) mesh.triangles.push_back({first, first + corner - 1, first + corner});
    }
  }
  return mesh;
}

}  // namespace vestige::scan
