#include "host/map/distance_field.h"

#include <algorithm>

#include "host/geometry/keep_out.h"
#include "kernels/distance/distance.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"

namespace vestige::map {
namespace {

constexpr double kFinestSpacingM = 0.09;
constexpr double kFarthestM = 2.55;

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

  /// All but those on the border.
  void open_inner_nodes(std::vector<std::uint8_t>& is_open) const {
    const int border_z = size.z() == 1 ? 0 : 1;
    for (int z = border_z; z < size.z() - border_z; ++z) {
      for (int y = 1; y < size.y() - 1; ++y) std::fill_n(&is_open[(z * size.y() + y) * size.x() + 1], size.x() - 2, 1);
    }
  }
};

/// The layers of voxels that reach into it.
std::pair<int, int> layers_in(const Band& band, double voxel_m) {
  const auto near = [&](double height_m) { return static_cast<int>(std::clamp(height_m / voxel_m, -1e9, 1e9)); };
  int lowest = near(band.low_m) - 2, highest = near(band.high_m) + 2;
  for (int tried = 0; tried < 4; ++tried) {
    if ((lowest + 1) * voxel_m <= band.low_m) ++lowest;
    if (highest * voxel_m >= band.high_m) --highest;
  }
  return {lowest, highest};
}

void close_unseen_nodes(const Lattice& lattice, const FieldOptions& options, std::vector<std::uint8_t>& is_open) {
  const double inset_m = lattice.spacing_m / 1000;  // So that a node's cube does not touch its neighbours' cells.
  kernels::parallel_each(lattice.size.y() * lattice.size.z(), [&](std::size_t row) {
    const Eigen::Array3i first(0, static_cast<int>(row) % lattice.size.y(), static_cast<int>(row) / lattice.size.y());
    for (int x = 0; x < lattice.size.x(); ++x) {
      const Eigen::Array3d low_m = (lattice.first + first + Eigen::Array3i(x, 0, 0)).cast<double>() * lattice.spacing_m;
      Bounds cube_m(Vector3(low_m + inset_m), Vector3(low_m + lattice.spacing_m - inset_m));
      if (const std::optional<Band>& band = options.band) {
        cube_m.max().z() = std::max(band->high_m - band->unscanned_m, (band->low_m + band->high_m) / 2);
        cube_m.min().z() = std::min(band->low_m + band->unscanned_m, cube_m.max().z());
      }
      if (options.unseen->meets(cube_m)) is_open[row * lattice.size.x() + x] = 0;
    }
  });
}

/// Between nodes the field overstates the distance to a corner, so this takes off as much as a voxel's.
void add_keep_out(const KeepOut& zone, const std::optional<Band>& band, kernels::DistanceField& field) {
  const double reach_m = zone.margin_m.value_or(0) + field.spacing_m / 2;
  const double near_m = zone.box.size_m.norm() / 2 + reach_m + kFarthestM;
  kernels::parallel_each(static_cast<std::size_t>(field.size.y) * field.size.z, [&](std::size_t row) {
    const Eigen::Vector3i first(0, static_cast<int>(row) % field.size.y, static_cast<int>(row) / field.size.y);
    Vector3 node_m = kernels::to_vector(field.first_node_m) + first.cast<double>() * field.spacing_m;
    if (band) node_m.z() = std::clamp(zone.box.center_m.z(), band->low_m, band->high_m);
    const double past_m = std::abs(node_m.z() - zone.box.center_m.z()) - zone.box.size_m.z() / 2;
    if (band && past_m > zone.margin_m.value_or(0)) return;
    if (band) node_m.z() = zone.box.center_m.z();
    for (int x = 0; x < field.size.x; ++x, node_m.x() += field.spacing_m) {
      if ((node_m - zone.box.center_m).squaredNorm() > near_m * near_m) continue;
      std::uint8_t& centimetres = field.centimetres[row * field.size.x + x];
      centimetres = static_cast<std::uint8_t>(
          std::clamp<double>(100 * (geometry::distance_m(zone, node_m) - reach_m), 0, centimetres));
    }
  });
}

}  // namespace

kernels::DistanceField make_distance_field(const std::vector<kernels::Int3>& solid, double voxel_m,
                                           const Bounds& region_m, const FieldOptions& options) {
  const Lattice lattice(voxel_m, region_m, options);
  const auto& [voxels_per_node, spacing_m, first, size] = lattice;
  const std::optional<Band>& band = options.band;
  const double half_diagonal = std::sqrt(band ? 2.0 : 3.0) / 2;
  const int reach = static_cast<int>(std::ceil(kFarthestM / spacing_m + half_diagonal));

  std::vector<std::uint8_t> nodes(size.prod(), options.open_border ? 1 : 0);
  lattice.open_inner_nodes(nodes);
  if (options.unseen != nullptr) close_unseen_nodes(lattice, options, nodes);
  kernels::SolidVoxels voxels{
      solid.data(), solid.size(), options.resident, {voxels_per_node, {first.x(), first.y(), first.z()}}};
  if (band) std::tie(voxels.lattice.lowest_z, voxels.lattice.highest_z) = layers_in(*band, voxel_m);
  std::vector<std::uint8_t> centimetres_of_square(reach * reach + 1);
  for (std::size_t square = 0; square < centimetres_of_square.size(); ++square) {
    const double distance_m = (std::sqrt(static_cast<double>(square)) - half_diagonal) * spacing_m;
    centimetres_of_square[square] = static_cast<std::uint8_t>(std::clamp(100 * distance_m, 0.0, 255.0));
  }
  const auto transform =
      options.backend != nullptr ? options.backend->distance_transform() : kernels::make_cpu_distance_transform();
  transform->transform({size.x(), size.y(), size.z()}, reach, centimetres_of_square, voxels, nodes);
  if (band) {
    // A field needs two layers, and beyond them their values hold.
    nodes.resize(2 * nodes.size());
    std::copy_n(nodes.begin(), nodes.size() / 2, nodes.begin() + std::ssize(nodes) / 2);
  }
  kernels::DistanceField field{kernels::to_float3((first.cast<double>() + 0.5) * spacing_m),
                               static_cast<float>(spacing_m),
                               {size.x(), size.y(), band ? 2 : size.z()},
                               std::move(nodes)};
  for (const KeepOut& zone : options.keep_outs) add_keep_out(zone, band, field);
  return field;
}

}  // namespace vestige::map
