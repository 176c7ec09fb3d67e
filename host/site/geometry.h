// What a Site holds, and the models that are made from it.
#pragma once

#include <mutex>

#include "host/base/job.h"
#include "host/geometry/world.h"
#include "host/map/tiles.h"
#include "host/site/site_model.h"
#include "vestige/site.h"

namespace vestige::site {

constexpr double kUsualVoxelM = 0.1;

/// A mesh or a map is modelled part by part, as it is needed. Clouds are modelled whole, as they are read.
struct Geometry {
  SiteKind kind = SiteKind::mesh;
  std::string name;               ///< For messages; it may be empty.
  std::optional<double> voxel_m;  ///< As it was asked for.
  Bounds bounds_m;                ///< Of a map: its tiles'.
  std::vector<std::string> warnings;

  Mesh mesh;
  std::optional<Context> decoder;  ///< That of a stored map's tiles, which must outlive them.
  map::Tiles tiles;
  Model scanned;
  std::vector<Vector3> flat_points_m;  ///< Of clouds that have one z, as a 2D scanner's do.

  mutable std::mutex mutex;
  mutable std::shared_ptr<const geometry::World> scanned_world;
};

Site site_of_mesh(Mesh mesh, const SiteOptions& options, std::string name);
Site site_of_tiles(map::Tiles tiles, std::string name, std::optional<Context> decoder);
std::shared_ptr<Geometry> geometry_of_scans(const CloudSource& clouds, const std::vector<std::optional<Pose>>& poses,
                                            const SiteOptions& options, const Job& job);

/// Again, from what the model of a site of scans held.
Site site_of_model(SiteModel model, const SiteOptions& options, std::string name);

/// What only a mesh needs for its model.
struct MeshDetail {
  double voxel_m = kUsualVoxelM;
  Vector3 center_m = Vector3::Zero();  ///< The model's origin is near it.
  Bounds sampled_m;                    ///< Only this part gets surfels.
};

/// It holds at least `region_m`. Nothing if a map or clouds have no surface there. These throw InputError.
Model model_within(const Geometry& site, const Bounds& region_m, const MeshDetail& detail, const Job& job);
Model whole_model(const Geometry& site, const Job& job);

/// For rays through the model's triangles or discs.
std::shared_ptr<const geometry::World> world_of(const Geometry& site, const Model& model);

/// A mesh of the truth, in the site's frame, for rays about `origin_m`.
std::shared_ptr<const geometry::World> world_of(const Mesh& truth, const Vector3& origin_m);

/// The model's voxels in the site's frame. The model must outlive them.
map::Tiles tiles_of(const SiteModel& model);

}  // namespace vestige::site
