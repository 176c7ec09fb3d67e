#include "host/site/site_model.h"

#include <fmt/core.h>

#include "host/map/tiles.h"
#include "host/map/voxelize.h"
#include "kernels/runtime/alongside.h"
#include "vestige/error.h"

namespace vestige::site {
namespace {

/// Calls `visit(point, normal)` over every triangle, edges included, with gaps of `spacing_m` at most.
template <class Visit>
void sample_triangles(const Mesh& mesh, double spacing_m, Visit visit) {
  const auto steps = [&](const Vector3& span_m) {
    return std::max(1, static_cast<int>(std::ceil(span_m.norm() / spacing_m)));
  };
  for (auto corners : mesh.triangles) {
    const auto edge_m = [&](int i) {
      return (mesh.vertices_m[corners[i % 3]] - mesh.vertices_m[corners[(i + 1) % 3]]).norm();
    };
    // Rows run along the shortest edge, so a sliver costs its length and not its length squared.
    while (edge_m(1) > std::min(edge_m(0), edge_m(2))) corners = {corners[1], corners[2], corners[0]};
    const Vector3& tip_m = mesh.vertices_m[corners[0]];
    const Vector3 left_m = mesh.vertices_m[corners[1]] - tip_m;
    const Vector3 right_m = mesh.vertices_m[corners[2]] - tip_m;
    const Vector3 normal = left_m.cross(right_m).normalized();
    if (normal.squaredNorm() < 0.5) continue;
    const int rows = std::max(steps(left_m), steps(right_m));
    for (int row = 0; row <= rows; ++row) {
      const double share = static_cast<double>(row) / rows;
      const Vector3 across_m = (right_m - left_m) * share;
      const int columns = steps(across_m);
      for (int column = row == 0 ? 1 : 0; column <= columns; ++column) {
        visit(tip_m + left_m * share + across_m * column / columns, normal);
      }
    }
  }
}

void add_solid(const std::vector<kernels::Int3>& solid, SiteModel& model) {
  model.solid.insert(model.solid.end(), solid.begin(), solid.end());
  for (const kernels::Int3& voxel : solid)
    model.bounds_m.extend(map::center_of({voxel.x, voxel.y, voxel.z}, model.voxel_m()));
}

/// Fills in the solid voxels and the bounds from the shell and the map.
void solidify(SiteModel& model, const kernels::Backend& backend = kernels::cpu_backend()) {
  const auto solid = backend.voxelizer();
  map::voxelize(model.shell, model.voxel_m(), *solid);
  std::vector<kernels::Int3> occupied;
  model.map->for_each_known([&](const VoxelIndex& voxel, const Evidence& evidence) {
    if (evidence.occupied()) occupied.push_back({voxel[0], voxel[1], voxel[2]});
    if (evidence.has_return() && !evidence.occupied()) model.thin.push_back({voxel[0], voxel[1], voxel[2]});
    model.knows_free_space = model.knows_free_space || evidence.misses > 0;
  });
  solid->add_voxels(occupied);
  kernels::VoxelList all = solid->list();
  add_solid(all.on_host, model);
  model.resident_solid = std::move(all.resident);
}

void check_area(const Mesh& mesh, double voxel_m) {
  constexpr double kMostVoxels = 2e7;
  constexpr double kLongestSideVoxels = 1 << 19;
  const double area_m2 = map::area_m2(mesh);
  Bounds bounds_m;
  for (const auto& [a, b, c] : mesh.triangles)
    bounds_m.extend(mesh.vertices_m[a]).extend(mesh.vertices_m[b]).extend(mesh.vertices_m[c]);
  if (area_m2 > kMostVoxels * voxel_m * voxel_m || bounds_m.sizes().maxCoeff() > kLongestSideVoxels * voxel_m) {
    throw InputError(
        fmt::format("the mesh is {:.0f} m long with {:.0f} m2 of surface, too much for voxels of {} m; "
                    "check that it is in metres or give `mesh.unit_m`, or raise `voxel_m`",
                    bounds_m.sizes().maxCoeff(), area_m2, voxel_m));
  }
}

}  // namespace

std::vector<kernels::Int3> SiteModel::obstacles() const {
  std::vector<kernels::Int3> all = solid;
  all.insert(all.end(), thin.begin(), thin.end());
  return all;
}

VoxelIndex round_tile_near(const Vector3& point_m, double voxel_m) {
  constexpr int kStepTiles = 16;
  const VoxelIndex step = map::voxel_at(point_m + Vector3::Constant(kStepTiles * map::kTileSide * voxel_m / 2),
                                        kStepTiles * map::kTileSide * voxel_m);
  if (std::ranges::any_of(step, [](int i) { return std::abs(i) > kFarthestVoxel / (kStepTiles * map::kTileSide); }))
    throw InputError(
        "the site lies over 2 billion voxels from the origin; check that it is in metres, or raise `voxel_m`");
  return {step[0] * kStepTiles, step[1] * kStepTiles, step[2] * kStepTiles};
}

Vector3 corner_of(const VoxelIndex& tile, double voxel_m) {
  return Vector3(tile[0], tile[1], tile[2]) * map::kTileSide * voxel_m;
}

std::vector<Surfel> surfels_of(const Mesh& mesh, double spacing_m) {
  std::vector<Surfel> surfels;
  map::VoxelSet taken;
  sample_triangles(mesh, spacing_m, [&](const Vector3& point_m, const Vector3& normal) {
    // The nudge keeps a face that lies between two layers from filling both.
    if (taken.insert(map::voxel_at(point_m.array() + spacing_m / 500, spacing_m)))
      surfels.push_back({point_m, normal, spacing_m});
  });
  return surfels;
}

SiteModel model_from_surfels(VoxelMap map, std::vector<Surfel> surface, std::vector<Vector3> stations_m,
                             const kernels::Backend& backend) {
  SiteModel model{.map = std::make_shared<VoxelMap>(std::move(map)),
                  .surface = std::move(surface),
                  .stations_m = std::move(stations_m)};
  model.shell = scan::mesh_of_surfels(model.surface);
  solidify(model, backend);
  return model;
}

SiteModel model_from_mesh(Mesh mesh, double voxel_m) {
  check_area(mesh, voxel_m);
  if (!(map::area_m2(mesh) > 0)) throw InputError("the mesh's triangles have no area");
  const auto voxels = std::make_shared<VoxelMap>(VoxelMap{voxel_m});
  SiteModel model{.map = voxels, .surface = surfels_of(mesh, voxel_m / 2), .shell = std::move(mesh)};
  solidify(model);
  for (const kernels::Int3& voxel : model.solid) (*voxels)[{voxel.x, voxel.y, voxel.z}].hits = 1;
  return model;
}

SiteModel model_about(const Bounds& focus_m, Mesh mesh, double voxel_m, const kernels::Backend& backend) {
  check_area(mesh, voxel_m);
  SiteModel model{.map = std::make_shared<VoxelMap>(VoxelMap{voxel_m}), .shell = std::move(mesh)};
  kernels::alongside([&] { solidify(model, backend); },
                     [&] { model.surface = surfels_of(map::clipped(model.shell, focus_m), voxel_m / 2); });
  return model;
}

Model with_mesh(SiteModel model, const Mesh& mesh) {
  check_area(mesh, model.voxel_m());
  add_solid(map::voxelize(mesh, model.voxel_m()), model);
  map::append(model.shell, mesh);
  return std::make_shared<const SiteModel>(std::move(model));
}

SiteModel model_from_map(VoxelMap map, const kernels::Backend& backend) {
  SiteModel model{.map = std::make_shared<VoxelMap>(std::move(map))};
  const double voxel_m = model.voxel_m();
  std::vector<Vector3> centers_m;
  model.map->for_each_known([&](const VoxelIndex& voxel, const Evidence& evidence) {
    if (evidence.occupied()) centers_m.push_back(map::center_of(voxel, voxel_m));
  });
  if (centers_m.empty()) throw InputError("the map has no occupied voxel");
  model.surface = scan::fit_surfels(centers_m, voxel_m, backend);
  for (Surfel& surfel : model.surface) {
    const auto is_free = [&](double voxels) {
      const Evidence evidence =
          model.map->at(map::voxel_at(surfel.position_m + surfel.normal * (voxels * voxel_m), voxel_m));
      return evidence.known() && !evidence.occupied() ? 1 : 0;
    };
    const int votes = is_free(1.5) + is_free(3) - is_free(-1.5) - is_free(-3);
    surfel.oriented = votes != 0;
    if (votes < 0) surfel.normal *= -1;
  }
  model.shell = scan::mesh_of_surfels(model.surface);
  solidify(model, backend);
  return model;
}

}  // namespace vestige::site
