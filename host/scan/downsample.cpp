#include "host/scan/downsample.h"

#include <algorithm>

#include "kernels/runtime/eigen.h"
#include "kernels/runtime/median.h"
#include "kernels/runtime/random.h"

namespace vestige::scan {
namespace {

template <class Measure>
double median_of(const std::vector<Vector3>& points_m, Measure measure) {
  constexpr std::size_t kEnough = 20000;
  std::vector<double> values;
  for (const Vector3& point_m : sample_of(points_m, kEnough)) values.push_back(measure(point_m));
  return kernels::median(std::move(values));
}

}  // namespace

std::vector<Vector3> sample_of(const std::vector<Vector3>& points_m, std::size_t most) {
  if (points_m.size() <= most) return points_m;
  std::vector<Vector3> sample_m(most);
  // Stretch i starts at i * size / most. Counting the remainder spares two divisions for each.
  const std::size_t shortest = points_m.size() / most;
  const std::size_t surplus = points_m.size() % most;
  for (std::size_t i = 0, first = 0, remainder = 0; i < most; ++i) {
    const bool is_long = (remainder += surplus) >= most;
    const std::size_t length = shortest + (is_long ? 1 : 0);
    sample_m[i] = points_m[first + ((kernels::mix_bits(i) >> 32) * length >> 32)];
    first += length;
    remainder -= is_long ? most : 0;
  }
  return sample_m;
}

Downsampled downsample(const std::vector<Vector3>& points_m, double voxel_m, kernels::VoxelBinner& binner,
                       const kernels::Resident<kernels::Double3>& resident_m) {
  Downsampled result;
  const kernels::DoublePoints given{kernels::as_double3(points_m), points_m.size(), resident_m};
  result.resident_m = binner.downsample(given, voxel_m, [&](std::size_t count) {
    result.points_m.resize(count);
    result.first_source.resize(count);
    return kernels::CentroidLists{reinterpret_cast<kernels::Double3*>(result.points_m.data()),
                                  result.first_source.data()};
  });
  return result;
}

Downsampled downsample(const std::vector<Vector3>& points_m, double voxel_m) {
  return downsample(points_m, voxel_m, *kernels::make_cpu_voxel_binner());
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

double spread_of(const std::vector<Vector3>& points_m, const Vector3& center_m) {
  return median_of(points_m, [&](const Vector3& p) { return (p - center_m).norm(); });
}

bool is_in_scanner_frame(const std::vector<Vector3>& points_m) {
  constexpr double kFarthestInSpreads = 15;  // A scan of a narrow window of 10 degrees still passes.
  const Vector3 middle_m = middle_of(points_m);
  return middle_m.norm() <= kFarthestInSpreads * spread_of(points_m, middle_m);
}

}  // namespace vestige::scan
