#include "host/map/distance_field.h"

#include <algorithm>

#include "host/map/voxel_set.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"

namespace vestige::map {
namespace {

constexpr double kFinestSpacingM = 0.09;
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

/// Of `side` voxels each way.
Eigen::Array3i cube_of(const VoxelIndex& voxel, int side) {
  const auto floored = [&](int i) { return (i < 0 ? i + 1 - side : i) / side; };
  return {floored(voxel[0]), floored(voxel[1]), floored(voxel[2])};
}

/// Each node is the centre of a cube of whole voxels. With a band there is one layer of them.
struct Lattice {
  int voxels_per_node;
  double spacing_m;
  Eigen::Array3i first, size;

  Lattice(double voxel_m, const Bounds& region_m, const FieldOptions& options) {
    const double fitting_m = options.band ? std::sqrt(16 * region_m.sizes().head<2>().prod() / options.most_nodes)
                                          : std::cbrt(region_m.volume() / options.most_nodes);
    voxels_per_node = static_cast<int>(std::ceil(std::max(kFinestSpacingM, fitting_m) / voxel_m));
    spacing_m = voxel_m * voxels_per_node;
    first = (region_m.min() / spacing_m).array().floor().cast<int>();
    size = ((region_m.max() / spacing_m).array().floor().cast<int>() - first + 2).max(3);
    if (options.band) size.z() = 1;
  }

  /// Nothing on or beyond the border.
  [[nodiscard]] std::optional<int> inner_index(const Eigen::Array3i& cube) const {
    Eigen::Array3i node = cube - first;
    if (size.z() == 1) node.z() = 0;
    const auto is_inner = [&](int axis) { return node[axis] > 0 && node[axis] < size[axis] - 1; };
    if (!is_inner(0) || !is_inner(1) || !(size.z() == 1 || is_inner(2))) return std::nullopt;
    return (node.z() * size.y() + node.y()) * size.x() + node.x();
  }
};

/// Sets the nodes of each cell that a beam has crossed, in every layer of the band if there is one.
void open_measured_nodes(const Lattice& lattice, const FieldOptions& options, std::int16_t open, Squares& squares) {
  const double voxel_m = options.measured->voxel_m;
  const double cell_m =
      measured_cell_m(std::max(options.beam_gap_m, lattice.spacing_m), options.keeps_gap ? voxel_m : lattice.spacing_m);
  const auto side = static_cast<int>(std::lround(cell_m / voxel_m));
  const Eigen::Array3i phase = (options.origin_m / voxel_m).array().unaryExpr([&](double voxels) {
    return static_cast<int>(std::llround(voxels) % side);
  });
  // A node belongs to the cell that holds its middle voxel.
  const auto first_node_of = [&](const Eigen::Array3i& cell) {
    const Eigen::Array3i voxel = cell * side - phase + (lattice.voxels_per_node - 1) / 2;
    return cube_of({voxel.x(), voxel.y(), voxel.z()}, lattice.voxels_per_node);
  };
  const auto layer_at = [&](double z_m) { return static_cast<int>(std::floor((z_m + phase.z() * voxel_m) / cell_m)); };
  // Layers that lie mostly outside the band are left out, since the floor may leave no free voxel in its own.
  const int first = options.band ? layer_at(options.band->low_m + cell_m / 2) : 0;
  const int layers = options.band ? std::clamp(layer_at(options.band->high_m - cell_m / 2) - first + 1, 1, 15) : 1;
  VoxelSet cells;
  options.measured->for_each_known([&](const VoxelIndex& voxel, const Evidence& evidence) {
    const Eigen::Array3i cell = cube_of({voxel[0] + phase.x(), voxel[1] + phase.y(), voxel[2] + phase.z()}, side);
    const int layer = options.band ? cell.z() - first : 0;
    if (evidence.occupied() || layer < 0 || layer >= layers || !cells.insert({cell.x(), cell.y(), cell.z()})) return;
    const Eigen::Array3i low = first_node_of(cell);
    const Eigen::Array3i nodes = first_node_of(cell + 1) - low;
    for (int i = 0; i < nodes.x() * nodes.y() * (options.band ? 1 : nodes.z()); ++i) {
      if (const auto index = lattice.inner_index(
              low + Eigen::Array3i(i % nodes.x(), i / nodes.x() % nodes.y(), i / nodes.x() / nodes.y())))
        squares[*index] = static_cast<std::int16_t>(squares[*index] | 1 << layer);
    }
  });
  for (std::int16_t& square : squares) square = square == (1 << layers) - 1 ? open : std::int16_t{0};
}

}  // namespace

double measured_cell_m(double beam_gap_m, double spacing_m) {
  return std::max(1.0, std::ceil(beam_gap_m / spacing_m - 1e-3)) * spacing_m;
}

kernels::DistanceField make_distance_field(const std::vector<kernels::Int3>& solid, double voxel_m,
                                           const Bounds& region_m, const FieldOptions& options) {
  const Lattice lattice(voxel_m, region_m, options);
  const auto& [voxels_per_node, spacing_m, first, size] = lattice;
  const std::optional<Band>& band = options.band;
  const double half_diagonal = std::sqrt(band ? 2.0 : 3.0) / 2;
  const int reach = static_cast<int>(std::ceil(kFarthestM / spacing_m + half_diagonal));

  Squares squares(size.prod(), 0);
  const auto open = static_cast<std::int16_t>(reach * reach);
  if (options.open_border) std::ranges::fill(squares, open);
  if (options.measured != nullptr) open_measured_nodes(lattice, options, open, squares);
  for (int z = 0; z < size.z() && options.measured == nullptr; ++z) {
    for (int y = 0; y < size.y(); ++y) {
      if (const auto index = lattice.inner_index(first + Eigen::Array3i(1, y, z)))
        std::fill_n(&squares[*index], size.x() - 2, open);
    }
  }
  for (const kernels::Int3& voxel : solid) {
    if (band && ((voxel.z + 1) * voxel_m <= band->low_m || voxel.z * voxel_m >= band->high_m)) continue;
    if (const auto index = lattice.inner_index(cube_of({voxel.x, voxel.y, voxel.z}, voxels_per_node)))
      squares[*index] = 0;
  }
  for (const int stride : {1, size.x()}) squares = spread_along(squares, stride, reach);
  if (band) {
    // A field needs two layers, and beyond them their values hold.
    squares.resize(2 * squares.size());
    std::copy_n(squares.begin(), squares.size() / 2, squares.begin() + std::ssize(squares) / 2);
  } else {
    squares = spread_along(squares, std::ptrdiff_t{size.x()} * size.y(), reach);
  }

  std::vector<std::uint8_t> centimetres_of_square(reach * reach + 1);
  for (std::size_t square = 0; square < centimetres_of_square.size(); ++square) {
    const double distance_m = (std::sqrt(static_cast<double>(square)) - half_diagonal) * spacing_m;
    centimetres_of_square[square] = static_cast<std::uint8_t>(std::clamp(100 * distance_m, 0.0, 255.0));
  }
  kernels::DistanceField field{kernels::to_float3((first.cast<double>() + 0.5) * spacing_m),
                               static_cast<float>(spacing_m),
                               {size.x(), size.y(), band ? 2 : size.z()},
                               std::vector<std::uint8_t>(squares.size())};
  std::ranges::transform(squares, field.centimetres.begin(),
                         [&](std::int16_t square) { return centimetres_of_square[square]; });
  return field;
}

}  // namespace vestige::map
