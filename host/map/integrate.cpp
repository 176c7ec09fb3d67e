#include "host/map/integrate.h"

#include <bit>
#include <deque>
#include <span>

#include "host/base/digest.h"
#include "host/geometry/voxel_table.h"
#include "host/map/voxel_set.h"
#include "kernels/runtime/alongside.h"
#include "kernels/runtime/lattice.h"
#include "kernels/runtime/parallel.h"
#include "vestige/error.h"

namespace vestige::map {
namespace {

using kernels::kTicksPerVoxel;
using Ticks = std::array<std::int64_t, 3>;

/// Adding it to a double leaves the nearest whole number in the low bits.
constexpr double kRounder = 0x1.8p52;

/// A coordinate's tick, plus a large multiple of 2^32 voxels; or -1 for one outside the lattice, or NaN. It has no
/// branch and no conversion, so that a loop of it is vectorised on every processor.
std::int64_t raised_tick(double coordinate_m, double voxels_per_m) {
  const double voxels = coordinate_m * voxels_per_m;
  const double ticks = voxels * kTicksPerVoxel;
  const double nearest = ticks + kRounder;
  const double below = nearest - (nearest - kRounder > ticks ? 1.0 : 0.0);
  return std::bit_cast<std::int64_t>(std::abs(voxels) < kFarthestVoxel ? below
                                                                       : std::bit_cast<double>(std::int64_t{-1}));
}

std::optional<Ticks> ticks_at(const Vector3& point_m, double voxels_per_m) {
  Ticks ticks;
  for (int axis = 0; axis < 3; ++axis) {
    const std::int64_t raised = raised_tick(point_m[axis], voxels_per_m);
    if (raised < 0) return std::nullopt;
    ticks[axis] = raised - std::bit_cast<std::int64_t>(kRounder);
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
  /// Takes the first of `count` points, and those after it that share its voxel. Returns its bin, and their number.
  [[gnu::always_inline]] std::pair<Bin&, std::size_t> add(const std::int64_t* ticks, std::size_t count = 1) {
    const auto x = static_cast<std::int32_t>(ticks[0] >> 7);
    const auto y = static_cast<std::int32_t>(ticks[1] >> 7);
    const auto z = static_cast<std::int32_t>(ticks[2] >> 7);
    Bin& bin = bins_[bins_.index_of(x, y, z)];
    const auto corner = [&](int axis) { return ticks[axis] & -kTicksPerVoxel; };
    std::uint64_t sums[3] = {};
    std::size_t taken = 0;
    for (const std::int64_t* next = ticks; taken < count; ++taken, next += 3) {
      const auto inside = [&](int axis) { return static_cast<std::uint64_t>(next[axis] ^ corner(axis)); };
      if ((inside(0) | inside(1) | inside(2)) >= kTicksPerVoxel) break;
      for (int axis = 0; axis < 3; ++axis) sums[axis] += inside(axis);
    }
    bin.points += taken;
    for (int axis = 0; axis < 3; ++axis) bin.inside_sum[axis] += static_cast<std::int64_t>(sums[axis]);
    return {bin, taken};
  }

  [[nodiscard]] const std::vector<Bin>& all() const { return bins_.all(); }

 private:
  geometry::VoxelTable<Bin, 8> bins_{3000};  // So sparse a table seldom needs a second look.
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
  const Digest digest = digest_of(bytes_of(value));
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

Eigen::AlignedBox3i cells_in(const std::optional<Bounds>& box_m, double voxel_m) {
  const auto cell_at = [&](const Vector3& corner_m) {
    return Eigen::Vector3i(VoxelMap::cell_of(voxel_at(corner_m, voxel_m)).data());
  };
  return {cell_at(box_m ? box_m->min() : Vector3::Constant(-INFINITY)),
          cell_at(box_m ? box_m->max() : Vector3::Constant(INFINITY))};
}

void add_misses(const BinnedMeasurement& measurement, const VoxelSet& hit, const Eigen::AlignedBox3i& cells,
                kernels::Carver& carver, VoxelMap& map) {
  struct Crossed {
    VoxelIndex index;
    VoxelMap::Cell* cell;
    VoxelSet::Bits bits;
  };
  std::vector<Crossed> crossed;
  const VoxelIndex& frame = measurement.frame_cell;
  kernels::carve(carver, measurement.sensor_ticks, measurement.ends_ticks,
                 [&](kernels::Int3 at, const std::uint64_t* words) {
                   const VoxelIndex index = {frame[0] + at.x, frame[1] + at.y, frame[2] + at.z};
                   if (!cells.contains(Eigen::Vector3i(index.data()))) return;
                   std::copy_n(words, 8, crossed.emplace_back(Crossed{index, &map.cells[index]}).bits.begin());
                 });
  kernels::parallel_chunks(crossed.size(), 64, [&](std::size_t begin, std::size_t end) {
    for (const auto& [index, cell, bits] : std::span(crossed).subspan(begin, end - begin)) {
      const VoxelSet::Bits hits = hit.bits_of(index);
      for (int z = 0; z < 8; ++z) {
        for (std::uint64_t left = bits[z] & ~hits[z]; left != 0; left &= left - 1)
          ++cell->evidence[z * 64 + std::countr_zero(left)].misses;
      }
    }
  });
}

}  // namespace

void check_limits(const RayLimits& limits) {
  if (!(limits.max_range_m > 0) || !(limits.no_return_m >= 0 && std::isfinite(limits.no_return_m)))
    throw InputError("`max_range_m` must be above 0, and `no_return_m` 0 or more");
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
      cleared.add(end->data());
  };
  const double farthest_m2 = measurement.sensor_m ? limits.max_range_m * limits.max_range_m : INFINITY;
  const bool has_appearance = !measurement.colors.empty() || !measurement.temperatures_c.empty();
  constexpr std::size_t kPointsAtOnce = 64;
  for (std::size_t first = 0; first < count; first += kPointsAtOnce) {
    const std::span<const Vector3> points_m(&measurement.points_m[first], std::min(kPointsAtOnce, count - first));
    std::int64_t ticks[3 * kPointsAtOnce];
    const double* coordinates_m = points_m[0].data();
    for (std::size_t i = 0; i < 3 * points_m.size(); ++i) ticks[i] = raised_tick(coordinates_m[i], voxels_per_m);
    const auto is_too_far = [&](std::size_t i) { return (points_m[i] - sensor_m).squaredNorm() > farthest_m2; };
    for (std::size_t i = 0; i < points_m.size() && farthest_m2 < INFINITY; ++i) {
      if (is_too_far(i)) ticks[3 * i] = -1;
    }
    for (std::size_t i = 0; i < points_m.size();) {
      if ((ticks[3 * i] | ticks[3 * i + 1] | ticks[3 * i + 2]) >= 0) {
        const auto [bin, taken] = returns.add(&ticks[3 * i], points_m.size() - i);
        for (std::size_t k = 0; k < taken && has_appearance; ++k) add_appearance(measurement, first + i + k, bin.seen);
        i += taken;
        continue;
      }
      if (is_too_far(i)) {
        clear_along(points_m[i] - sensor_m, INFINITY);
      } else if (points_m[i].allFinite()) {
        ++binned.unplaceable_points;
      }
      ++i;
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

void bin_ahead(std::size_t count, const std::function<BinnedMeasurement(std::size_t)>& bin,
               const std::function<void(std::size_t, const BinnedMeasurement&)>& use) {
  const auto lead = std::size_t{3} * kernels::thread_count();
  std::deque<kernels::Ahead<BinnedMeasurement>> coming;
  for (std::size_t i = 0; i < count; ++i, coming.pop_front()) {
    for (std::size_t next = i + coming.size(); next < std::min(i + lead, count); ++next)
      coming.emplace_back([&bin, next] { return bin(next); });
    use(i, coming.front().take());
  }
}

bool integrate(const BinnedMeasurement& measurement, kernels::Carver& carver, VoxelMap& map,
               const std::optional<Bounds>& within_m) {
  if (measurement.hits.empty() && measurement.ends_ticks.empty()) return true;
  if (map.measurements.contains(measurement.id)) return false;
  const Eigen::AlignedBox3i cells = cells_in(within_m, map.voxel_m);
  VoxelSet hit;
  VoxelIndex current{};
  VoxelMap::Cell* cell = nullptr;
  for (const auto& [voxel, appearance] : measurement.hits) {
    if (within_m && !cells.contains(Eigen::Vector3i(VoxelMap::cell_of(voxel).data()))) continue;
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
  add_misses(measurement, hit, cells, carver, map);
  map.measurements.insert(measurement.id);
  return true;
}

}  // namespace vestige::map
