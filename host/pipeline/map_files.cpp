#include <fmt/core.h>

#include "host/base/job.h"
#include "host/base/outputs.h"
#include "host/map/algebra.h"
#include "host/pipeline/map_output.h"
#include "vestige/error.h"

namespace vestige {
namespace {

void describe(const map::MapHeader& header, const map::MapTotals& totals, const Path& file, MapInfo& info) {
  info.voxel_m = header.voxel_m;
  info.occupied = totals.occupied;
  info.free = totals.free;
  info.with_color = totals.with_color;
  info.with_temperature = totals.with_temperature;
  if (totals.with_temperature > 0) std::tie(info.min_c, info.max_c) = std::pair{totals.lowest_c, totals.highest_c};
  info.bounds_m = totals.bounds_m(header.voxel_m);
  info.measurements = std::max<std::size_t>(header.measurements.size(), totals.voxels.isEmpty() ? 0 : 1);
  info.file_bytes = std::filesystem::file_size(file);
}

map::Tiles recentered(const map::Tiles& source, Vector3& shift_m) {
  Bounds tiles;
  for (const auto& [tile, blocks] : source->blocks) tiles.extend(Vector3(tile[0], tile[1], tile[2]));
  if (tiles.isEmpty()) return source;
  const Eigen::Vector3i by = -(tiles.center().array() + 0.5).floor().cast<int>();
  shift_m = by.cast<double>() * map::kTileSide * source->header.voxel_m;
  // What has moved is no longer the same measurements, and cropping forgets them.
  return map::cropped(map::shifted(source, {by.x(), by.y(), by.z()}),
                      {Vector3::Constant(-INFINITY), Vector3::Constant(INFINITY)});
}

}  // namespace

void pipeline::expect_map_extension(const Path& file) { expect_extension(file, io::kWrittenMapExtensions, "a map"); }

void pipeline::write_map_file(const Path& file, const map::TileSource& source, const kernels::Backend& backend,
                              MapInfo& info) {
  const map::MapTotals totals = io::write_map(file, source, backend);
  describe(source.header, totals, file, info);
  info.format = extension_of(file).substr(1);
  if (totals.outvoted > 0 && info.format != "vmap") {
    info.warnings.push_back(
        fmt::format("{} voxels hold a return that passing beams outvoted, as a cable's do; a .{} file {} them, so "
                    "plan flights in a .vmap",
                    totals.outvoted, info.format, info.format == "ot" ? "may lose" : "loses"));
  }
  const bool loses_color = info.with_color > 0 && info.format == "bt";
  const bool loses_heat = info.with_temperature > 0 && (info.format == "bt" || info.format == "ot");
  if (loses_color || loses_heat) {
    info.warnings.push_back(
        fmt::format("a .{} file keeps no {}", info.format,
                    loses_color ? (loses_heat ? "colours or temperatures" : "colours") : "temperatures"));
  }
}

VoxelMap read_map(const std::filesystem::path& file, const RunOptions& run) {
  const Job job(run);
  std::vector<std::string> warnings;
  return map::load_whole(*io::open_map(file, job.backend(warnings)));
}

void write_map(const std::filesystem::path& file, const VoxelMap& map, const RunOptions& run) {
  const Job job(run);
  pipeline::expect_map_extension(file);
  std::vector<std::string> warnings;
  Outputs outputs({});
  io::write_map(outputs.add_file(file), *map::tiles_of(map), job.backend(warnings));
  outputs.commit();
}

MapInfo describe_map(const std::filesystem::path& file, const RunOptions& run) {
  const Job job(run);
  MapInfo info{std::string(io::map_format_of(MappedFile(file), file))};
  const map::Tiles source = io::open_map(file, job.backend(info.warnings));
  describe(source->header, map::totals_of(*source), file, info);
  return info;
}

MapInfo convert_map(const std::filesystem::path& input, const std::filesystem::path& output,
                    const MapConvertOptions& options, const RunOptions& run) {
  const Job job(run);
  pipeline::expect_map_extension(output);
  MapInfo info;
  const kernels::Backend& backend = job.backend(info.warnings);
  map::Tiles source = io::open_map(input, backend);
  if (options.box_m) source = map::cropped(source, *options.box_m);
  if (options.recenters) source = recentered(source, info.shift_m);
  Outputs outputs({input});
  pipeline::write_map_file(outputs.add_file(output), *source, backend, info);
  if (options.box_m && info.bounds_m.isEmpty())
    fail(input, "has no voxel in that box; 'vestige map info' gives its bounds");
  outputs.commit();
  return info;
}

MapInfo merge_maps(const std::vector<std::filesystem::path>& inputs, const std::filesystem::path& output,
                   const std::filesystem::path& base, const RunOptions& run) {
  const Job job(run);
  pipeline::expect_map_extension(output);
  if (inputs.empty()) throw InputError("there is no map to merge");
  MapInfo info;
  const kernels::Backend& backend = job.backend(info.warnings);
  const map::Tiles shared = base.empty() ? nullptr : io::open_map(base, backend);
  std::vector<map::NamedTiles> maps;
  if (shared) maps.push_back({base.string(), shared});
  for (const Path& file : inputs) {
    map::Tiles& tiles = maps.emplace_back(map::NamedTiles{file.string(), io::open_map(file, backend)}).tiles;
    if (shared && map::overlap_of(shared->header.measurements, tiles->header.measurements) == map::Overlap::all)
      tiles = map::signed_sum({tiles}, {shared});
  }
  std::vector<std::string> repeated;
  const map::Tiles sum = map::merged(std::move(maps), repeated);
  for (const std::string& name : repeated)
    info.warnings.push_back(name + " adds nothing: the others hold its measurements");
  std::vector<Path> kept = inputs;
  kept.push_back(base);
  Outputs outputs(kept);
  pipeline::write_map_file(outputs.add_file(output), *sum, backend, info);
  outputs.commit();
  return info;
}

}  // namespace vestige
