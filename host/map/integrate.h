#pragma once

#include "host/map/binning.h"
#include "host/map/tiles.h"

namespace vestige::map {

/// Measurements added up on the back end. Each adds a hit to each voxel with a return, and a miss to each other that a
/// ray crossed.
class Integrator {
 public:
  explicit Integrator(const kernels::Backend& backend) : grid_(backend.evidence_grid()) {}

  /// Returns false, and changes nothing, if it holds this measurement already. With `within`, other cells are left out.
  bool add(const BinnedMeasurement& measurement, const kernels::CellBox& within = {});

  /// For a slab that is not a measurement's last, which `add` then takes.
  void add_slab(const BinnedMeasurement& measurement, const kernels::CellBox& slab) { grid_->add(measurement, slab); }

  [[nodiscard]] bool holds(const MeasurementId& id) const { return measurements_.contains(id); }

  /// Whether it must be emptied before the next measurement.
  [[nodiscard]] bool is_full() const { return grid_->is_full(); }

  [[nodiscard]] std::size_t bytes() const { return grid_->bytes(); }

  /// They last until it changes.
  [[nodiscard]] Tiles tiles(double voxel_m) const;

  void clear();

  /// As `add`, but to a map in the host's memory. What it held is dropped.
  bool add_to(VoxelMap& map, const BinnedMeasurement& measurement, const std::optional<Bounds>& within_m = {});

 private:
  std::unique_ptr<kernels::EvidenceGrid> grid_;
  std::set<MeasurementId> measurements_;
};

}  // namespace vestige::map
