// The place that is planned in, flown in and localised in.
#pragma once

#include "vestige/cloud_source.h"
#include "vestige/context.h"
#include "vestige/flight_plan.h"
#include "vestige/voxel_map.h"

namespace [[gnu::visibility("default")]] vestige {

namespace site {
struct [[gnu::visibility("hidden")]] Geometry;
}

enum class SiteKind { map, mesh, clouds };

struct SiteOptions {
  std::optional<double> voxel_m;  ///< Otherwise 0.1 for clouds; and for a mesh, each plan's is by its target's size.
  MeshOptions mesh;
};

/// It never changes. Copies share the geometry, and any number of threads may use it. Making one throws InputError.
class Site {
 public:
  /// `poses` has world_from_scan for each cloud; one without is left out. Space is free where a beam has crossed it,
  /// so give each scan in its scanner's frame. The site keeps the source, and each use reads the clouds again, one at a
  /// time. Clouds in a vector are copied.
  static Site from_scans(const CloudSource& clouds, const std::vector<std::optional<Pose>>& poses,
                         const SiteOptions& options, const Context& context);
  static Site from_mesh(Mesh mesh, const SiteOptions& options = {});
  static Site from_map(VoxelMap map);

  [[nodiscard]] SiteKind kind() const;
  [[nodiscard]] const std::vector<std::string>& warnings() const;

  /// Its occupancy grid. That of a mesh has no free voxel.
  [[nodiscard]] VoxelMap map(const Context& context) const;

  /// For the library's own use.
  explicit Site(std::shared_ptr<const site::Geometry> geometry) : geometry_(std::move(geometry)) {}
  [[nodiscard]] const site::Geometry& geometry() const { return *geometry_; }

 private:
  std::shared_ptr<const site::Geometry> geometry_;
};

/// A map and clouds stay in their files, of which each use reads the part that it needs. Throws InputError.
Site read_site(const SiteSource& source, const Context& context);

}  // namespace vestige
