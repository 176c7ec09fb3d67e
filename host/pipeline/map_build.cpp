#include <fmt/core.h>

#include "host/base/job.h"
#include "host/base/kept_file.h"
#include "host/base/outputs.h"
#include "host/base/require.h"
#include "host/feed/broadcast.h"
#include "host/feed/feed.h"
#include "host/geometry/cloud.h"
#include "host/io/map/map_file.h"
#include "host/io/pose/trajectory.h"
#include "host/locate/site_localizer.h"
#include "host/map/voxel_set.h"
#include "host/pipeline/growing_map.h"
#include "host/pipeline/look_ahead.h"
#include "host/pipeline/map_output.h"
#include "host/pipeline/map_sync.h"
#include "host/pipeline/measurement_sources.h"
#include "vestige/error.h"

namespace vestige {
namespace {

void check_build_options(const MapBuildOptions& options, const Path& output) {
  if (options.paths.empty()) throw InputError("there is nothing to build a map from");
  if (options.adds_to_output) expect_extension(output, {".vmap"}, "a map that is added to");
  pipeline::expect_map_extension(output);
  if (options.voxel_m) map::check_voxel_size(*options.voxel_m);
  map::check_limits(options.limits);
  if (!(options.min_range_m >= 0 && options.min_range_m < options.limits.max_range_m))
    throw InputError("`min_range_m` must be 0 or more, and below `max_range_m`");
  if (options.depth_unit_m && !(*options.depth_unit_m > 0 && *options.depth_unit_m <= 1))
    throw InputError("`depth_unit_m` must be above 0, and at most 1");
  if (options.lens && !(options.lens->focal_px.minCoeff() >= 1)) throw InputError("`lens` takes FX,FY,CX,CY in pixels");
  const bool has_site = !options.site.files.empty();
  require(has_site ? options.pose_source == PoseSource::automatic || options.pose_source == PoseSource::localize
                   : options.pose_source != PoseSource::localize && !options.start,
          "localising needs a `site`, and a `site` or a `start` is only for localising");
  require(options.poses.empty() || (options.pose_source <= PoseSource::given && !has_site),
          "give `poses`, or have them found; not both");
  locate::check_localizer({options.start});
  feed::check_sensor_options(options.sensors);
}

Cloud occupied_voxels(const map::TileSource& tiles) {
  Cloud cloud;
  map::for_each_tile(tiles, [&](const map::Tile& tile) {
    tile.for_each([&](const VoxelIndex& voxel, const Evidence& evidence, const Appearance& appearance) {
      if (!evidence.occupied()) return;
      cloud.points_m.push_back(map::center_of(voxel, tiles.header.voxel_m));
      cloud.colors.push_back(appearance.color().value_or(geometry::kNoColor));
    });
  });
  return cloud;
}

/// Where each measurement goes.
struct MapSinks {
  pipeline::GrowingMap map;
  std::optional<pipeline::MapSync> sync{};
  std::vector<std::pair<double, Pose>> trajectory{};
};

void add_source(pipeline::MeasurementSource& source, double voxel_m, const MapBuildOptions& options, const Job& job,
                MapSinks& sinks, std::vector<std::string>& warnings) {
  std::size_t repeated = 0;
  std::string first_repeated;
  const map::Binner binner(job.backend());
  feed::Broadcast broadcast(options.sensors, source.name);
  double last_s = 0;
  const auto send_map = [&](bool is_last) {
    broadcast.send_map(
        last_s, [&] { return occupied_voxels(*sinks.map.so_far()); }, is_last);
  };
  const auto bin = [&](const pipeline::ComingMeasurement& coming) {
    const auto bin_one = [&](const auto& read) {
      return blaming(coming.name, [&] { return binner.bin(read, {voxel_m, options.limits, options.min_range_m}); });
    };
    return std::visit(bin_one, coming.read());
  };
  const auto add = [&](const pipeline::ComingMeasurement& coming, const map::BinnedMeasurement& binned) {
    const bool is_new = sinks.map.add(binned);
    if (!is_new && repeated++ == 0) first_repeated = coming.name;
    if (is_new && sinks.sync) sinks.sync->add(binned);
    if (binned.unplaceable_points > 0)
      warnings.push_back(fmt::format("{} points of {} lie over 2 billion voxels from the origin, and are left out",
                                     binned.unplaceable_points, coming.name));
    if (!coming.frame) return;
    last_s = coming.frame->lead.time_s;
    if (!options.trajectory.empty()) sinks.trajectory.emplace_back(last_s, coming.map_from_sensor);
    broadcast.send_pose(last_s, coming.map_from_body);
    source.note_done(coming);
    send_map(false);
  };
  source.start(voxel_m);
  pipeline::for_each_coming(
      source.may_read_ahead ? std::size_t{3} * kernels::thread_count() : 0, [&] { return source.next(); }, bin, add);
  source.finish();
  send_map(true);
  if (repeated > 0)
    warnings.push_back(fmt::format("{} measurements were in the map already, and count once; the first is {}", repeated,
                                   first_repeated));
}

}  // namespace

MapInfo build_map(const MapBuildOptions& options, const std::filesystem::path& output, const RunOptions& run) {
  constexpr double kUsualVoxelM = 0.05;
  const Job job(run);
  check_build_options(options, output);
  MapInfo info;
  const kernels::Backend& backend = job.backend(info.warnings);
  const auto sources = pipeline::open_measurements(options, job, info);
  std::vector<Path> inputs = {options.poses};
  for (const auto& source : sources) std::ranges::copy(source->files, std::back_inserter(inputs));
  Outputs outputs(inputs);
  const Path staged = outputs.add_file(output);
  const Path trajectory = options.trajectory.empty() ? Path() : outputs.add_file(options.trajectory);
  const auto kept = options.adds_to_output ? std::make_unique<KeptFile>(output) : nullptr;
  const map::Tiles start = kept && kept->exists() ? io::open_map(output, backend) : nullptr;
  const double voxel_m = options.voxel_m.value_or(start ? start->header.voxel_m : kUsualVoxelM);
  if (start && start->header.voxel_m != voxel_m)
    fail(output, fmt::format("has voxels of {} m, not {} m", start->header.voxel_m, voxel_m));

  job.start("carve");
  const Path scratch = staged.parent_path().parent_path();
  MapSinks sinks{{voxel_m, start, scratch, options.memory_bytes, backend}};
  if (options.server) sinks.sync.emplace(options, voxel_m, backend);
  for (const auto& source : sources) add_source(*source, voxel_m, options, job, sinks, info.warnings);
  map::Tiles whole = sinks.map.finish();
  if (whole->blocks.empty()) throw InputError("no input has a pose and a point in range, so there is no map");
  if (sinks.sync) {
    job.start("exchange with the server");
    MapInfo ignored;
    pipeline::write_map_file(scratch / "own.vmap", *whole, backend, ignored);
    if (const std::optional<std::string> fault = sinks.sync->finish(scratch / "own.vmap"))
      info.shortfalls.push_back(*fault);
    whole = io::open_map(scratch / "own.vmap", backend);
  }
  job.start("write");
  if (kept) {
    kept->replace([&](const Path& file) { pipeline::write_map_file(file, *whole, backend, info); });
    if (!trajectory.empty()) write_file(options.trajectory, io::trajectory_text(sinks.trajectory));
  } else {
    pipeline::write_map_file(staged, *whole, backend, info);
    if (!trajectory.empty()) write_file(trajectory, io::trajectory_text(sinks.trajectory));
    outputs.commit();
  }
  return info;
}

}  // namespace vestige
