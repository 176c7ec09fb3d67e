// A site's files as a model about an origin near it.
#pragma once

#include "host/base/file.h"
#include "host/map/tiles.h"
#include "host/site/site_model.h"
#include "vestige/error.h"
#include "vestige/flight_plan.h"

namespace vestige::pipeline {

enum class SiteKind { map, mesh, clouds };

/// Throws InputError for a site without files, or with a map or a mesh among others.
SiteKind kind_of(const SiteSource& source);

/// For the simulator: discs overlap like scales, by a share of their size, and a mesh has only its rounding.
double roughness_m(SiteKind kind, double voxel_m);

struct PlacedClouds {
  std::vector<scan::PlacedScan> scans;  ///< One or more.
  Bounds bounds_m;
  std::vector<Path> files;

  void move_by(const Vector3& shift_m);
};

PlacedClouds read_placed_clouds(const SiteSource& source, std::vector<std::string>& warnings);

inline Bounds grown(const Bounds& box_m, double by_m) {
  return {box_m.min().array() - by_m, box_m.max().array() + by_m};
}

VoxelIndex round_tile_near(const Vector3& point_m, double voxel_m);
Vector3 corner_of(const VoxelIndex& tile, double voxel_m);
Vector3 origin_of(const site::SiteModel& model);

site::SiteModel placed_at(const VoxelIndex& origin_tile, site::SiteModel model);
Mesh relative_to(const Vector3& origin_m, Mesh mesh);

/// `stored` is the map in `file`, or a part of it.
site::SiteModel model_of_map(const map::Tiles& stored, const Path& file, const kernels::Backend& backend);

/// Geometry that is well formed but unusable gets its file's name too.
template <class Build>
auto blaming(const Path& file, Build build) {
  try {
    return build();
  } catch (const InputError& error) {
    fail(file, error.what());
  }
}

}  // namespace vestige::pipeline
