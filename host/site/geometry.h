// What a Site holds, and the models that are made from it.
#pragma once

#include <mutex>

#include "host/base/job.h"
#include "host/geometry/world.h"
#include "host/map/tiles.h"
#include "host/map/unseen_space.h"
#include "host/site/site_model.h"
#include "vestige/site.h"

namespace vestige::site {

constexpr double kUsualVoxelM = 0.1;

/// A cloud that has a pose and points.
struct SiteScan {
  std::size_t index = 0;  ///< In the source.
  Pose world_from_scan;
  Bounds bounds_m;           ///< Of its points and its scanner, in the site's frame.
  bool has_scanner = false;  ///< It was taken from its origin, so its beams are known.
};

class Solids;

/// The raw geometry. It is modelled part by part, as it is needed.
struct Geometry {
  SiteKind kind = SiteKind::mesh;
  std::string name;               ///< For messages; it may be empty.
  std::optional<double> voxel_m;  ///< As it was asked for.
  Bounds bounds_m;                ///< Of a map: its tiles'.
  std::vector<std::string> warnings;

  Mesh mesh;                       ///< In metres, with z up.
  MeshOptions mesh_options;        ///< How it came to be so.
  std::optional<Context> decoder;  ///< That of a stored map's tiles, which must outlive them.
  map::Tiles tiles;
  std::optional<CloudSource> clouds;
  std::vector<SiteScan> scans;
  Vector3 middle_m = Vector3::Zero();  ///< Of the first scan. Stray points do not move it.

  /// In the scan's own frame.
  [[nodiscard]] std::shared_ptr<const Cloud> read(const SiteScan& scan) const;

  mutable std::mutex mutex;
  mutable std::shared_ptr<const Solids> solids;  ///< Of a mesh, once they have been asked for.
};

Site site_of_mesh(Mesh mesh, const SiteOptions& options, std::string name);
Site site_of_tiles(map::Tiles tiles, std::string name, std::optional<Context> decoder);
std::shared_ptr<Geometry> geometry_of_scans(const CloudSource& clouds, const std::vector<std::optional<Pose>>& poses,
                                            const SiteOptions& options, const Job& job);

struct ModelDetail {
  /// These are for a mesh.
  double voxel_m = kUsualVoxelM;
  Vector3 center_m = Vector3::Zero();  ///< The model's origin is near it.
  Bounds sampled_m;                    ///< Only this part gets surfels.
  std::vector<Vector3> starts_m;       ///< A shell that holds one of them is not capped.

  Bounds seen_m;  ///< The surface is wanted this far too, for sensors. That of clouds may be coarser there.
};

/// It holds at least `region_m`. Nothing if a map or clouds have no surface there. These throw InputError.
Model model_within(const Geometry& site, const Bounds& region_m, const ModelDetail& detail, const Job& job);

/// Of clouds it has only the surface and the stations, downsampled to at most about `most_surfels`.
Model whole_model(const Geometry& site, std::size_t most_surfels, const Job& job);

/// About the model's origin, as `region_m` is. Nothing for a mesh, which has no unseen space.
std::optional<map::UnseenSpace> unseen_space_of(const Geometry& site, const SiteModel& model, const Bounds& region_m,
                                                double beam_gap_m);

/// For rays through the model's triangles or discs.
std::shared_ptr<const geometry::World> world_of(const Geometry& site, const Model& model);

/// A mesh of the truth, in the site's frame, for rays about `origin_m`.
std::shared_ptr<const geometry::World> world_of(const Mesh& truth, const Vector3& origin_m);

/// The model's voxels in the site's frame. The model must outlive them.
map::Tiles tiles_of(const SiteModel& model);

}  // namespace vestige::site
