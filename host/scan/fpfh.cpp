#include "host/scan/fpfh.h"

#include <algorithm>
#include <map>

#include "kernels/runtime/parallel.h"

namespace vestige::scan {
namespace {

constexpr int kBinsPerAngle = 11;
constexpr int kFeatureBins = 3 * kBinsPerAngle;
using Histogram = Eigen::Array<float, kFeatureBins, 1>;

/// Each point's others within the radius, found through cubes of that side.
std::vector<std::vector<int>> find_within(const std::vector<Vector3>& points_m, double radius_m) {
  std::map<std::array<std::int64_t, 3>, std::vector<int>> cubes;
  for (int i = 0; i < std::ssize(points_m); ++i) {
    const Eigen::Array3<std::int64_t> cube = (points_m[i] / radius_m).array().floor().cast<std::int64_t>();
    cubes[{cube.x(), cube.y(), cube.z()}].push_back(i);
  }
  std::vector<const decltype(cubes)::value_type*> listed(cubes.size());
  std::ranges::transform(cubes, listed.begin(), [](const auto& entry) { return &entry; });
  std::vector<std::vector<int>> neighbours(points_m.size());
  kernels::parallel_each(listed.size(), [&](std::size_t task) {
    const auto& [cube, members] = *listed[task];
    std::vector<int> around;
    for (int i = 0; i < 27; ++i) {
      const auto other = cubes.find({cube[0] + i % 3 - 1, cube[1] + i / 3 % 3 - 1, cube[2] + i / 9 - 1});
      if (other != cubes.end()) around.insert(around.end(), other->second.begin(), other->second.end());
    }
    std::vector<int> kept(around.size());
    for (const int point : members) {
      auto end = kept.begin();
      for (const int other : around) {
        const double squared_m2 = (points_m[other] - points_m[point]).squaredNorm();
        *end = other;
        end += static_cast<int>(squared_m2 < radius_m * radius_m) & static_cast<int>(squared_m2 > 0);
      }
      neighbours[point].assign(kept.begin(), end);
    }
  });
  return neighbours;
}

/// The three angles between a point and each of its neighbours, in the Darboux frame of whichever of the two normals
/// lies nearer the line between them. Dot products give their bins, without the frame and without trigonometry.
Histogram spfh_of(const std::vector<Vector3>& points_m, const std::vector<Vector3>& normals, std::size_t point,
                  const std::vector<int>& neighbours) {
  // The cosines of the borders between the bins of a whole turn, whose middle bin lies about 0.
  static const Eigen::Array<double, 5, 1> kBorders =
      (Eigen::Array<double, 5, 1>(1, 3, 5, 7, 9) * std::numbers::pi / kBinsPerAngle).cos();
  const auto bin_of_cosine = [](double cosine) {
    return static_cast<int>(std::clamp((cosine + 1) * kBinsPerAngle / 2, 0.0, kBinsPerAngle - 1.0));
  };
  Histogram histogram = Histogram::Zero();
  const Vector3& own = normals[point];
  for (const int neighbour : neighbours) {
    const Vector3& other = normals[neighbour];
    const Vector3 line_m = points_m[neighbour] - points_m[point];
    const Vector3 line = line_m * (1 / line_m.norm());
    const double along[2] = {own.dot(line), other.dot(line)};
    const int swap = std::abs(along[0]) < std::abs(along[1]) ? 1 : 0;
    const double first = along[swap] * (1 - 2 * swap);
    const double second = along[1 - swap] * (1 - 2 * swap);
    const double per_sine = 1 / std::sqrt(std::max(1 - first * first, 1e-20));
    const double x = own.dot(other);
    const double y = (second - first * x) * per_sine;
    const auto out = static_cast<int>((kBorders * std::sqrt(x * x + y * y) > x).count());
    ++histogram[kBinsPerAngle / 2 + (y < 0 ? -out : out)];
    ++histogram[kBinsPerAngle + bin_of_cosine(line.cross(own).dot(other) * per_sine)];
    ++histogram[2 * kBinsPerAngle + bin_of_cosine(first)];
  }
  return histogram * (100.0f / static_cast<float>(std::max<std::size_t>(neighbours.size(), 1)));
}

}  // namespace

kernels::Descriptors compute_fpfh(const std::vector<Vector3>& points_m, const std::vector<Vector3>& normals,
                                  double radius_m) {
  constexpr std::size_t kPointsPerTask = 256;
  const std::vector<std::vector<int>> neighbours = find_within(points_m, radius_m);
  std::vector<Histogram> own(points_m.size());
  kernels::parallel_chunks(own.size(), kPointsPerTask, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) own[i] = spfh_of(points_m, normals, i, neighbours[i]);
  });
  kernels::Descriptors features{kFeatureBins, std::vector<float>(own.size() * kFeatureBins)};
  kernels::parallel_chunks(own.size(), kPointsPerTask, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      Histogram around = Histogram::Zero();
      float total = 1e-30f;
      for (const int other : neighbours[i]) {
        const auto weight = static_cast<float>(radius_m * radius_m / (points_m[other] - points_m[i]).squaredNorm());
        around += own[other] * weight;
        total += weight;
      }
      Histogram::Map(&features.values[i * kFeatureBins]) = (own[i] + around / total).sqrt();
    }
  });
  return features;
}

}  // namespace vestige::scan
