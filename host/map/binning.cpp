#include "host/map/binning.h"

#include "host/base/digest.h"
#include "kernels/runtime/alongside.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"
#include "vestige/error.h"

namespace vestige::map {
namespace {

using kernels::kTicksPerVoxel;
using Ticks = std::array<std::int64_t, 3>;

static_assert(kernels::BinRules::kFarthestVoxel == kFarthestVoxel &&
              kernels::BinRules::kZeroCelsiusK == Appearance::kZeroCelsiusK &&
              kernels::BinRules::kMostCentikelvin == Appearance::kMostCentikelvin);

Ticks sensor_ticks_at(const Vector3& sensor_m, double voxels_per_m) {
  const Eigen::Array3d voxels = sensor_m * voxels_per_m;
  if (!(voxels.abs() < kFarthestVoxel).all())
    throw InputError("the sensor's place is not a number, or lies over 2 billion voxels from the origin");
  const Eigen::Array3<std::int64_t> ticks = (voxels * kTicksPerVoxel).floor().cast<std::int64_t>();
  return {ticks.x(), ticks.y(), ticks.z()};
}

/// Of integers below 2^52. Dividing doubles takes a fraction of the time, and is as exact there.
std::int64_t quotient(std::uint64_t sum, std::uint64_t count) {
  return static_cast<std::int64_t>(static_cast<double>(static_cast<std::int64_t>(sum)) /
                                   static_cast<double>(static_cast<std::int64_t>(count)));
}

/// A sum of hashes, so that the order of the points does not matter. Stored maps list such ids, so it cannot change.
template <class T>
void mix_into(MeasurementId& id, const T& value) {
  static_assert(std::has_unique_object_representations_v<T>);
  const Digest digest = digest_of(bytes_of(value));
  id = {id[0] + digest[0], id[1] + digest[1]};
}

void add_hit(const kernels::BeamBin& bin, const Ticks& mean_ticks, BinnedMeasurement& binned) {
  struct {
    Ticks ticks;
    Appearance mean;
  } content{mean_ticks, {.colors = bin.colors > 0, .temperatures = bin.temperatures > 0}};
  kernels::VoxelHit& hit = binned.hits.emplace_back(kernels::VoxelHit{bin.voxel});
  if (bin.colors > 0) {
    auto& rgb = content.mean.rgb_sum;
    for (int i = 0; i < 3; ++i) rgb[i] = quotient(bin.rgb[i] + bin.colors / 2, bin.colors);
    hit.rgb = static_cast<std::int32_t>(rgb[0] | rgb[1] << 8 | rgb[2] << 16);
  }
  if (bin.temperatures > 0)
    content.mean.centikelvin_sum = hit.centikelvin =
        static_cast<std::int32_t>(quotient(bin.centikelvin + bin.temperatures / 2, bin.temperatures));
  mix_into(binned.id, content);
}

/// In ticks from the corner of the sensor's cell.
kernels::Int3 end_of_ray(const Ticks& sensor, const Ticks& end, int longest_voxels) {
  Vector3 span =
      Eigen::Vector3<std::int64_t>(end[0] - sensor[0], end[1] - sensor[1], end[2] - sensor[2]).cast<double>();
  if (const double longest = longest_voxels * kTicksPerVoxel; span.lpNorm<1>() + 1 >= longest)
    span *= std::min(1.0, longest / (span.norm() + 1));
  const auto odd = [&](int axis) {
    return static_cast<std::int32_t>((sensor[axis] & 1023) + static_cast<std::int64_t>(span[axis])) | 1;
  };
  return {odd(0), odd(1), odd(2)};
}

BinnedMeasurement measurement_of(const kernels::BeamBins& bins, const Ticks* sensor, int longest_voxels) {
  BinnedMeasurement binned;
  binned.unplaceable_points = bins.unplaceable;
  binned.hits.reserve(bins.bins.size());
  if (sensor != nullptr) {
    for (int axis = 0; axis < 3; ++axis) binned.frame_cell[axis] = static_cast<std::int32_t>((*sensor)[axis] >> 10);
    binned.sensor_ticks = end_of_ray(*sensor, *sensor, longest_voxels);
    binned.ends_ticks.reserve(bins.bins.size());
    mix_into(binned.id, *sensor);
  }
  for (const kernels::BeamBin& bin : bins.bins) {
    Ticks mean;
    for (int axis = 0; axis < 3; ++axis)
      mean[axis] = std::int64_t{bin.voxel[axis]} * kTicksPerVoxel + quotient(bin.ticks[axis], bin.beams);
    if (bin.only_clears == 0) add_hit(bin, mean, binned);
    if (sensor != nullptr)
      mix_into(binned.id, binned.ends_ticks.emplace_back(end_of_ray(*sensor, mean, longest_voxels)));
  }
  return binned;
}

template <class T>
const T* data_or_null(const std::vector<T>& values) {
  return values.empty() ? nullptr : values.data();
}

}  // namespace

void check_limits(const RayLimits& limits) {
  if (!(limits.max_range_m > 0) || !(limits.no_return_m >= 0 && std::isfinite(limits.no_return_m)))
    throw InputError("`max_range_m` must be above 0, and `no_return_m` 0 or more");
}

Binner::Binner(const kernels::Backend& backend)
    : workers_([make = backend.voxel_binner] { return std::make_unique<Worker>(Worker{make()}); }) {}

BinnedMeasurement Binner::bin(const kernels::Beams& beams, const std::optional<Vector3>& sensor_m,
                              const BinOptions& options) const {
  const RayLimits& limits = options.limits;
  check_limits(limits);
  kernels::BinRules rules{kernels::to_double3(sensor_m.value_or(Vector3::Zero())), 1 / options.voxel_m};
  const Ticks sensor = sensor_ticks_at(sensor_m.value_or(Vector3::Zero()), rules.voxels_per_m);
  if (sensor_m) {
    const double longest_m = std::min(limits.max_range_m, options.longest_ray_voxels * options.voxel_m);
    rules.min_range_m = options.min_range_m;
    rules.max_range_m = limits.max_range_m;
    rules.far_clears_m = std::isinf(limits.max_range_m) ? 0 : longest_m;
    rules.open_clears_m = std::min(limits.no_return_m, longest_m);
  }
  return workers_.with_one([&](Worker& worker) {
    worker.binner->bin(beams, rules, worker.bins);
    return measurement_of(worker.bins, sensor_m ? &sensor : nullptr, options.longest_ray_voxels);
  });
}

BinnedMeasurement Binner::bin(const Measurement& measurement, const BinOptions& options) const {
  const std::size_t count = measurement.points_m.size();
  for (const std::size_t size : {measurement.colors.size(), measurement.temperatures_c.size()}) {
    if (size != 0 && size != count)
      throw InputError("a measurement needs a colour or temperature for each point, or none");
  }
  std::vector<std::uint8_t> rgb(3 * measurement.colors.size());
  std::vector<std::uint8_t> has_rgb(measurement.colors.size());
  for (std::size_t i = 0; i < has_rgb.size(); ++i) {
    has_rgb[i] = measurement.colors[i] ? 1 : 0;
    std::ranges::copy(measurement.colors[i].value_or(Rgb{}), &rgb[3 * i]);
  }
  return bin({.count = count,
              .ends_m = kernels::as_double3(measurement.points_m),
              .rgb = data_or_null(rgb),
              .has_rgb = data_or_null(has_rgb),
              .temperatures_c = data_or_null(measurement.temperatures_c),
              .open_directions = kernels::as_double3(measurement.open_directions),
              .open_count = measurement.open_directions.size()},
             measurement.sensor_m, options);
}

BinnedMeasurement Binner::bin(const geometry::DepthPixels& frame, const BinOptions& options) const {
  std::vector<Vector3> row_rays(frame.lens.height);
  for (int row = 0; row < frame.lens.height; ++row) row_rays[row] = frame.first_ray_of(row);
  return bin({.count = frame.depths.size(),
              .depths = frame.depths.data(),
              .row_rays = kernels::as_double3(row_rays),
              .width = frame.lens.width,
              .across = kernels::to_double3(frame.ray_per_column()),
              .unit_m = frame.unit_m,
              .rgb = data_or_null(frame.rgb)},
             frame.world_from_camera.translation(), options);
}

}  // namespace vestige::map
