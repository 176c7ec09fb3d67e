#include "host/io/map/map_file.h"

#include <fmt/core.h>

#include "host/io/cloud/cloud_writer.h"
#include "host/io/cloud/thermal_ply.h"
#include "host/io/map/octomap_file.h"
#include "host/io/map/vmap.h"
#include "kernels/runtime/profile.h"
#include "vestige/error.h"

namespace vestige::io {
namespace {

void write_centers(const Path& file, const map::TileSource& source, const map::MapTotals& totals) {
  const double voxel_m = source.header.voxel_m;
  const CloudLayout layout{.bounds_m = totals.bounds_m(voxel_m), .allows_floats = false};
  ThermalPlyWriter writer(file, {totals.occupied, layout.bounds_m.isEmpty() || layout.fits_floats(),
                                 totals.with_color > 0, totals.with_temperature > 0});
  map::for_each_tile(source, [&](const map::Tile& tile) {
    tile.for_each([&](const VoxelIndex& v, const Evidence& evidence, const Appearance& appearance) {
      if (!evidence.occupied()) return;
      writer.add(Vector3(v[0] + 0.5, v[1] + 0.5, v[2] + 0.5) * voxel_m, appearance.color(),
                 static_cast<float>(appearance.temperature_c().value_or(NAN)));
    });
  });
  writer.close();
}

}  // namespace

std::string_view map_format_of(const MappedFile& contents, const Path& file) {
  if (contents.bytes().starts_with(kVmapMagic)) return "vmap";
  if (contents.bytes().starts_with(kBtMagic)) return "bt";
  if (contents.bytes().starts_with(kOtMagic)) return "ot";
  fail(file, contents.bytes().empty()
                 ? "is empty"
                 : "is neither a .vmap nor an OctoMap .bt or .ot file; 'vestige map build' makes a map from points");
}

map::Tiles open_map(const Path& file, const kernels::Backend& backend) {
  const kernels::Profiled profiled(kernels::Work::files);
  const MappedFile contents(file);
  return map_format_of(contents, file) == "vmap" ? open_vmap(contents, file, backend) : open_octomap(contents, file);
}

map::MapTotals write_map(const Path& file, const map::TileSource& source, const kernels::Backend& backend) {
  const std::string extension = extension_of(file);
  if (extension == ".vmap") return write_vmap(source, file_sink(file), backend);
  map::check_voxel_size(source.header.voxel_m);
  map::MapTotals totals = map::totals_of(source);
  if (extension == ".ply") {
    write_centers(file, source, totals);
    return totals;
  }
  if (totals.voxels.min().minCoeff() < -kOctomapReachVoxels || totals.voxels.max().maxCoeff() >= kOctomapReachVoxels) {
    throw InputError(
        fmt::format("OctoMap holds only what lies within {:g} m of the origin at this size of voxel; "
                    "write a .vmap, and convert it with `recenters` or `box_m`",
                    kOctomapReachVoxels * source.header.voxel_m));
  }
  write_octomap(
      source,
      extension == ".bt" ? OctomapKind::binary : (totals.with_color > 0 ? OctomapKind::color : OctomapKind::log_odds),
      file_sink(file));
  return totals;
}

}  // namespace vestige::io
