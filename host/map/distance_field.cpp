#include "host/map/distance_field.h"

#include <algorithm>

#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"

namespace vestige::map {
namespace {

constexpr double kFinestSpacingM = 0.09;
constexpr double kMostNodes = 2.4e7;
constexpr double kFarthestM = 2.55;

using Squares = std::vector<std::int16_t>;

/// One axis of the exact transform: each node takes the least of its neighbours' values plus their squared offset.
/// The field is capped, so a window does, and its inner loop is one vector minimum. The lattice's border is 0, so what
/// the window picks up past the end of a row never wins.
Squares spread_along(const Squares& squares, std::ptrdiff_t stride, int reach) {
  constexpr std::size_t kNodesPerTask = 8192;
  Squares spread = squares;
  kernels::parallel_chunks(squares.size(), kNodesPerTask, [&](std::size_t begin, std::size_t end) {
    for (int offset = -reach; offset <= reach; ++offset) {
      const std::ptrdiff_t shift = offset * stride;
      const std::ptrdiff_t first = std::max(static_cast<std::ptrdiff_t>(begin), -shift);
      const std::ptrdiff_t last = std::min(static_cast<std::ptrdiff_t>(end), std::ssize(squares) - shift);
      const auto square = static_cast<std::int16_t>(offset * offset);
      for (std::ptrdiff_t i = first; i < last; ++i) {
        spread[i] = std::min(spread[i], static_cast<std::int16_t>(squares[i + shift] + square));
      }
    }
  });
  return spread;
}

}  // namespace

kernels::DistanceField make_distance_field(const std::vector<kernels::Int3>& solid, double voxel_m,
                                           const Bounds& region_m) {
  // Each node is the centre of a cube of whole voxels.
  const double wanted_m = std::max(kFinestSpacingM, std::cbrt(region_m.volume() / kMostNodes));
  const double spacing_m = voxel_m * std::ceil(wanted_m / voxel_m);
  const Eigen::Array3i first = (region_m.min() / spacing_m).array().floor().cast<int>();
  const Eigen::Array3i size = (region_m.max() / spacing_m).array().floor().cast<int>() - first + 2;
  const double half_diagonal = std::sqrt(3.0) / 2;
  const int reach = static_cast<int>(std::ceil(kFarthestM / spacing_m + half_diagonal));

  Squares squares(size.prod(), 0);
  const auto index_of = [&](const Eigen::Array3i& node) {
    return (node.z() * size.y() + node.y()) * size.x() + node.x();
  };
  for (int z = 1; z < size.z() - 1; ++z) {
    for (int y = 1; y < size.y() - 1; ++y) std::fill_n(&squares[index_of({1, y, z})], size.x() - 2, reach * reach);
  }
  for (const kernels::Int3& voxel : solid) {
    const Eigen::Array3d center_m = (Eigen::Array3d(voxel.x, voxel.y, voxel.z) + 0.5) * voxel_m;
    const Eigen::Array3i node = (center_m / spacing_m).floor().cast<int>() - first;
    if ((node >= 0).all() && (node < size).all()) squares[index_of(node)] = 0;
  }
  for (const int stride : {1, size.x(), size.x() * size.y()}) squares = spread_along(squares, stride, reach);

  std::vector<std::uint8_t> centimetres_of_square(reach * reach + 1);
  for (std::size_t square = 0; square < centimetres_of_square.size(); ++square) {
    const double distance_m = (std::sqrt(static_cast<double>(square)) - half_diagonal) * spacing_m;
    centimetres_of_square[square] = static_cast<std::uint8_t>(std::clamp(100 * distance_m, 0.0, 255.0));
  }
  kernels::DistanceField field{kernels::to_float3((first.cast<double>() + 0.5) * spacing_m),
                               static_cast<float>(spacing_m),
                               {size.x(), size.y(), size.z()},
                               std::vector<std::uint8_t>(squares.size())};
  std::ranges::transform(squares, field.centimetres.begin(),
                         [&](std::int16_t square) { return centimetres_of_square[square]; });
  return field;
}

}  // namespace vestige::map
