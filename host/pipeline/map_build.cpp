#include <fmt/core.h>

#include "host/base/job.h"
#include "host/base/kept_file.h"
#include "host/base/outputs.h"
#include "host/io/map/map_file.h"
#include "host/pipeline/growing_map.h"
#include "host/pipeline/map_output.h"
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
}

void add_source(const pipeline::MeasurementSource& source, double voxel_m, const MapBuildOptions& options,
                const Job& job, pipeline::GrowingMap& map, std::vector<std::string>& warnings) {
  std::vector<std::string> repeated;
  const map::Binner binner(job.backend());
  const auto bin = [&](std::size_t i) {
    const auto bin_one = [&](const auto& read) {
      return blaming(source.names[i], [&] { return binner.bin(read, {voxel_m, options.limits, options.min_range_m}); });
    };
    return std::visit(bin_one, source.read(i));
  };
  const auto add = [&](std::size_t i, const map::BinnedMeasurement& binned) {
    job.progress(static_cast<double>(i), static_cast<double>(source.names.size()));
    if (!map.add(binned)) repeated.push_back(source.names[i]);
    if (binned.unplaceable_points == 0) return;
    warnings.push_back(fmt::format("{} points of {} lie over 2 billion voxels from the origin, and are left out",
                                   binned.unplaceable_points, source.names[i]));
  };
  if (source.reads_in_parallel) {
    map::bin_ahead(source.names.size(), bin, add);
  } else {
    for (std::size_t i = 0; i < source.names.size(); ++i) add(i, bin(i));
  }
  if (!repeated.empty())
    warnings.push_back(fmt::format("{} measurements were in the map already, and count once; the first is {}",
                                   repeated.size(), repeated[0]));
}

}  // namespace

MapInfo build_map(const MapBuildOptions& options, const std::filesystem::path& output, const RunOptions& run) {
  constexpr double kUsualVoxelM = 0.05;
  const Job job(run);
  check_build_options(options, output);
  MapInfo info;
  const kernels::Backend& backend = job.backend(info.warnings);
  const std::vector<pipeline::MeasurementSource> sources =
      pipeline::open_measurements(options, job.context(), info.warnings);
  std::vector<Path> inputs = {options.poses};
  for (const pipeline::MeasurementSource& source : sources) std::ranges::copy(source.files, std::back_inserter(inputs));
  Outputs outputs(inputs);
  const Path staged = outputs.add_file(output);
  const auto kept = options.adds_to_output ? std::make_unique<KeptFile>(output) : nullptr;
  const map::Tiles start = kept && kept->exists() ? io::open_map(output, backend) : nullptr;
  const double voxel_m = options.voxel_m.value_or(start ? start->header.voxel_m : kUsualVoxelM);
  if (start && start->header.voxel_m != voxel_m)
    fail(output, fmt::format("has voxels of {} m, not {} m", start->header.voxel_m, voxel_m));

  job.start("carve");
  pipeline::GrowingMap map(voxel_m, start, staged.parent_path().parent_path(), options.memory_bytes, backend);
  for (const pipeline::MeasurementSource& source : sources)
    add_source(source, voxel_m, options, job, map, info.warnings);
  const map::Tiles whole = map.finish();
  if (whole->blocks.empty()) throw InputError("no input has a pose and a point in range, so there is no map");
  job.start("write");
  if (kept) {
    kept->replace([&](const Path& file) { pipeline::write_map_file(file, *whole, backend, info); });
  } else {
    pipeline::write_map_file(staged, *whole, backend, info);
    outputs.commit();
  }
  return info;
}

}  // namespace vestige
