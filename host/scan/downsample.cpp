#include "host/scan/downsample.h"

#include <algorithm>
#include <bit>

#include "kernels/runtime/random.h"

namespace vestige::scan {
namespace {

using Voxel = Eigen::Vector<std::int64_t, 3>;

/// Numbers voxels as they are met. Open addressing is several times faster here than std::unordered_map.
class VoxelNumbers {
 public:
  std::size_t number_of(const Voxel& voxel) {
    if (2 * voxels_.size() >= slots_.size()) grow();
    std::uint32_t& slot = find(voxel);
    if (slot == 0) {
      voxels_.push_back(voxel);
      slot = voxels_.size();
    }
    return slot - 1;
  }

 private:
  std::uint32_t& find(const Voxel& voxel) {
    const Eigen::Vector<std::uint64_t, 3> bits = voxel.cast<std::uint64_t>();
    for (std::size_t i = kernels::Random::mix(bits.x() + (bits.y() << 21) + (bits.z() << 42));; ++i) {
      std::uint32_t& slot = slots_[i & (slots_.size() - 1)];
      if (slot == 0 || voxels_[slot - 1] == voxel) return slot;
    }
  }

  void grow() {
    slots_.assign(std::bit_ceil(4 * voxels_.size() + 1024), 0);
    for (std::size_t i = 0; i < voxels_.size(); ++i) find(voxels_[i]) = i + 1;
  }

  std::vector<std::uint32_t> slots_;  // A voxel's number plus 1, or 0.
  std::vector<Voxel> voxels_;
};

template <class Measure>
double median_of(const std::vector<Vector3>& points_m, Measure measure) {
  constexpr std::size_t kEnough = 20000;
  std::vector<double> values;
  for (std::size_t i = 0; i < points_m.size(); i += points_m.size() / kEnough + 1)
    values.push_back(measure(points_m[i]));
  if (values.empty()) return 0;
  std::ranges::nth_element(values, values.begin() + std::ssize(values) / 2);
  return values[values.size() / 2];
}

}  // namespace

Downsampled downsample(const std::vector<Vector3>& points_m, double voxel_m) {
  VoxelNumbers numbers;
  Downsampled result;
  std::vector<double> counts;
  for (std::size_t i = 0; i < points_m.size(); ++i) {
    const std::size_t number = numbers.number_of((points_m[i] / voxel_m).array().floor().cast<std::int64_t>());
    if (number == counts.size()) {
      result.points_m.emplace_back(Vector3::Zero());
      result.first_source.push_back(i);
      counts.push_back(0);
    }
    result.points_m[number] += points_m[i];
    ++counts[number];
  }
  for (std::size_t i = 0; i < counts.size(); ++i) result.points_m[i] /= counts[i];
  return result;
}

Bounds bounds_of(const std::vector<Vector3>& points_m) {
  Bounds bounds;
  for (const Vector3& point_m : points_m) bounds.extend(point_m);
  return bounds;
}

Vector3 middle_of(const std::vector<Vector3>& points_m) {
  Vector3 middle_m;
  for (int axis = 0; axis < 3; ++axis)
    middle_m[axis] = median_of(points_m, [axis](const Vector3& p) { return p[axis]; });
  return middle_m;
}

bool is_in_scanner_frame(const Cloud& scan) {
  constexpr double kFarthestInSpreads = 15;  // A scan of a narrow window of 10 degrees still passes.
  const Vector3 middle_m = middle_of(scan.points_m);
  const double spread_m = median_of(scan.points_m, [&](const Vector3& p) { return (p - middle_m).norm(); });
  return middle_m.norm() <= kFarthestInSpreads * spread_m;
}

}  // namespace vestige::scan
