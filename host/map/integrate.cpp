#include "host/map/integrate.h"

#include "host/io/digest.h"
#include "host/map/voxel_set.h"
#include "vestige/error.h"

namespace vestige::map {
namespace {

using kernels::kTicksPerVoxel;
using Ticks = std::array<std::int64_t, 3>;

/// Nothing for a point outside the lattice, or NaN.
std::optional<Ticks> ticks_at(const Vector3& point_m, double voxels_per_m) {
  Ticks ticks;
  for (int axis = 0; axis < 3; ++axis) {
    const double voxels = point_m[axis] * voxels_per_m;
    if (!(std::abs(voxels) < kFarthestVoxel)) return std::nullopt;
    const double scaled = voxels * kTicksPerVoxel;
    const auto whole = static_cast<std::int64_t>(scaled);
    ticks[axis] = whole - (scaled < static_cast<double>(whole) ? 1 : 0);
  }
  return ticks;
}

struct Bin {
  VoxelIndex voxel;
  std::uint32_t points = 0;
  Ticks inside_sum{};
  Appearance seen;

  [[nodiscard]] Ticks mean_ticks() const {
    const auto mean = [this](int axis) {
      return std::int64_t{voxel[axis]} * kTicksPerVoxel + inside_sum[axis] / points;
    };
    return {mean(0), mean(1), mean(2)};
  }

  [[nodiscard]] Appearance mean_appearance() const {
    Appearance mean{.colors = std::min(seen.colors, 1U), .temperatures = std::min(seen.temperatures, 1U)};
    if (const auto color = seen.color()) std::ranges::copy(*color, mean.rgb_sum.begin());
    if (seen.temperatures > 0)
      mean.centikelvin_sum = (seen.centikelvin_sum + seen.temperatures / 2) / seen.temperatures;
    return mean;
  }
};

/// Keeps the order in which voxels first appear, so that neighbouring rays share a vector or a warp.
class Bins {
 public:
  Bin& add(const Ticks& ticks) {
    const auto voxel_of = [&](int axis) { return static_cast<std::int32_t>(ticks[axis] >> 7); };
    const VoxelIndex voxel = {voxel_of(0), voxel_of(1), voxel_of(2)};
    if (last_ == nullptr || !is_same(last_->voxel, voxel)) last_ = &find(voxel);
    ++last_->points;
    for (int axis = 0; axis < 3; ++axis) last_->inside_sum[axis] += ticks[axis] & (kTicksPerVoxel - 1);
    return *last_;
  }

  [[nodiscard]] const std::vector<Bin>& all() const { return bins_; }

 private:
  static bool is_same(const VoxelIndex& a, const VoxelIndex& b) { return a[0] == b[0] && a[1] == b[1] && a[2] == b[2]; }

  std::uint32_t& slot_of(const VoxelIndex& voxel) {
    for (std::size_t i = VoxelHash()(voxel);; ++i) {
      std::uint32_t& slot = slots_[i & (slots_.size() - 1)];
      if (slot == 0 || is_same(bins_[slot - 1].voxel, voxel)) return slot;
    }
  }

  Bin& find(const VoxelIndex& voxel) {
    if (2 * bins_.size() >= slots_.size()) {
      slots_.assign(4 * slots_.size(), 0);
      for (std::uint32_t i = 0; i < bins_.size(); ++i) slot_of(bins_[i].voxel) = i + 1;
    }
    std::uint32_t& slot = slot_of(voxel);
    if (slot == 0) {
      bins_.push_back({voxel});
      slot = static_cast<std::uint32_t>(bins_.size());
    }
    return bins_[slot - 1];
  }

  std::vector<Bin> bins_;
  std::vector<std::uint32_t> slots_ = std::vector<std::uint32_t>(1 << 14);
  Bin* last_ = nullptr;
};

void add_appearance(const Measurement& measurement, std::size_t point, Appearance& seen) {
  if (const std::optional<Rgb> color = measurement.colors.empty() ? std::nullopt : measurement.colors[point]) {
    ++seen.colors;
    for (int i = 0; i < 3; ++i) seen.rgb_sum[i] += (*color)[i];
  }
  if (measurement.temperatures_c.empty()) return;
  const double centikelvin = (measurement.temperatures_c[point] + Appearance::kZeroCelsiusK) * 100;
  if (!(centikelvin >= 0 && centikelvin <= Appearance::kMostCentikelvin)) return;
  ++seen.temperatures;
  seen.centikelvin_sum += std::llround(centikelvin);
}

/// A sum of hashes, so that the order of the points does not matter.
template <class T>
void mix_into(MeasurementId& id, const T& value) {
  static_assert(std::has_unique_object_representations_v<T>);
  const io::Digest digest = io::digest_of(io::bytes_of(value));
  id = {id[0] + digest[0], id[1] + digest[1]};
}

void aim_rays(const Ticks& sensor, const std::array<const Bins*, 2>& ends, int longest_voxels,
              BinnedMeasurement& binned) {
  for (int axis = 0; axis < 3; ++axis) binned.frame_cell[axis] = static_cast<std::int32_t>(sensor[axis] >> 10);
  const auto in_frame = [&](const Vector3& offset_ticks) {
    const auto odd = [&](int axis) {
      return static_cast<std::int32_t>((sensor[axis] & 1023) + static_cast<std::int64_t>(offset_ticks[axis])) | 1;
    };
    return kernels::Int3{odd(0), odd(1), odd(2)};
  };
  binned.sensor_ticks = in_frame(Vector3::Zero());
  mix_into(binned.id, sensor);
  for (const Bins* bins : ends) {
    for (const Bin& bin : bins->all()) {
      const Ticks end = bin.mean_ticks();
      const Vector3 span =
          Eigen::Vector3<std::int64_t>(end[0] - sensor[0], end[1] - sensor[1], end[2] - sensor[2]).cast<double>();
      binned.ends_ticks.push_back(in_frame(span * std::min(1.0, longest_voxels * kTicksPerVoxel / (span.norm() + 1))));
      mix_into(binned.id, binned.ends_ticks.back());
    }
  }
}

}  // namespace

void check_limits(const RayLimits& limits) {
  if (!(limits.max_range_m > 0) || !(limits.no_return_m >= 0 && std::isfinite(limits.no_return_m)))
    throw InputError("--max-range-m must be above 0, and --no-return-m 0 or more");
}

BinnedMeasurement bin_measurement(const Measurement& measurement, double voxel_m, const RayLimits& limits,
                                  int longest_ray_voxels) {
  check_limits(limits);
  const std::size_t count = measurement.points_m.size();
  for (const std::size_t size : {measurement.colors.size(), measurement.temperatures_c.size()}) {
    if (size != 0 && size != count)
      throw InputError("a measurement needs a colour or temperature for each point, or none");
  }
  const double voxels_per_m = 1 / voxel_m;
  const Vector3 sensor_m = measurement.sensor_m.value_or(Vector3::Zero());
  const std::optional<Ticks> sensor = ticks_at(sensor_m, voxels_per_m);
  if (!sensor) throw InputError("the sensor's place is not a number, or lies over 2 billion voxels from the origin");

  BinnedMeasurement binned;
  Bins returns;
  Bins cleared;
  const auto clear_along = [&](const Vector3& direction, double range_m) {
    const double reach_m = std::min({range_m, limits.max_range_m, longest_ray_voxels * voxel_m});
    if (const auto end = ticks_at(sensor_m + direction * (reach_m / direction.stableNorm()), voxels_per_m))
      cleared.add(*end);
  };
  const double farthest_m2 = measurement.sensor_m ? limits.max_range_m * limits.max_range_m : INFINITY;
  for (std::size_t i = 0; i < count; ++i) {
    const Vector3& point_m = measurement.points_m[i];
    if ((point_m - sensor_m).squaredNorm() > farthest_m2) {
      clear_along(point_m - sensor_m, INFINITY);
    } else if (const std::optional<Ticks> ticks = ticks_at(point_m, voxels_per_m)) {
      add_appearance(measurement, i, returns.add(*ticks).seen);
    } else if (point_m.allFinite()) {
      ++binned.unplaceable_points;
    }
  }
  for (std::size_t i = 0; i < measurement.open_directions.size() && limits.no_return_m > 0; ++i)
    clear_along(measurement.open_directions[i], limits.no_return_m);

  binned.hits.reserve(returns.all().size());
  for (const Bin& bin : returns.all()) {
    const Appearance& mean = binned.hits.emplace_back(bin.voxel, bin.mean_appearance()).second;
    struct Content {
      Ticks ticks;
      Appearance appearance;
    };
    mix_into(binned.id, Content{bin.mean_ticks(), mean});
  }
  if (measurement.sensor_m) aim_rays(*sensor, {&returns, &cleared}, longest_ray_voxels, binned);
  return binned;
}

bool integrate(const BinnedMeasurement& measurement, kernels::Carver& carver, VoxelMap& map) {
  if (measurement.hits.empty() && measurement.ends_ticks.empty()) return true;
  if (map.measurements.contains(measurement.id)) return false;
  VoxelSet hit;
  VoxelIndex current{};
  VoxelMap::Cell* cell = nullptr;
  for (const auto& [voxel, appearance] : measurement.hits) {
    hit.insert(voxel);
    if (cell == nullptr || VoxelMap::cell_of(voxel) != current) cell = &map.cells[current = VoxelMap::cell_of(voxel)];
    ++cell->evidence[VoxelMap::place_of(voxel)].hits;
    if (appearance == Appearance{}) continue;
    Appearance& sum = cell->appearances[VoxelMap::place_of(voxel)];
    sum.colors += appearance.colors;
    sum.temperatures += appearance.temperatures;
    for (int i = 0; i < 3; ++i) sum.rgb_sum[i] += appearance.rgb_sum[i];
    sum.centikelvin_sum += appearance.centikelvin_sum;
  }
  const VoxelIndex& frame = measurement.frame_cell;
  kernels::carve(carver, measurement.sensor_ticks, measurement.ends_ticks,
                 [&](kernels::Int3 at, const std::uint64_t* words) {
                   const VoxelIndex index = {frame[0] + at.x, frame[1] + at.y, frame[2] + at.z};
                   const VoxelSet::Bits hits = hit.bits_of(index);
                   VoxelMap::Cell& crossed = map.cells[index];
                   for (int z = 0; z < 8; ++z) {
                     for (std::uint64_t left = words[z] & ~hits[z]; left != 0; left &= left - 1)
                       ++crossed.evidence[z * 64 + std::countr_zero(left)].misses;
                   }
                 });
  map.measurements.insert(measurement.id);
  return true;
}

}  // namespace vestige::map
