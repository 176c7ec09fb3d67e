#pragma once

#include <malloc.h>

#include "host/map/algebra.h"
#include "host/map/integrate.h"
#include "host/map/slabs.h"
#include "host/map/spilled_tiles.h"

namespace vestige::pipeline {

/// A map that goes to a file in `folder` whenever it outgrows its memory. Counts add up, so the parts sum to the whole.
class GrowingMap {
 public:
  GrowingMap(double voxel_m, const map::Tiles& start, Path folder, std::size_t memory_bytes,
             const kernels::Backend& backend)
      : voxel_m_(voxel_m),
        scratch_(std::make_shared<Scratch>(std::move(folder), 0)),
        voxel_bytes_(std::max(memory_bytes, kWorkingBytes) - kWorkingBytes + std::min(memory_bytes, kWorkingBytes) / 4),
        integrator_(std::make_unique<map::Integrator>(backend)) {
    if (!start) return;
    stored_ = start->header.measurements;
    parts_.push_back(start);
  }

  bool add(const map::BinnedMeasurement& measurement) {
    if (stored_.contains(measurement.id) || integrator_->holds(measurement.id)) return false;
    const std::vector<kernels::CellBox> slabs = map::slabs_of(measurement, std::max(voxel_bytes_, kLeastSlabBytes));
    for (const kernels::CellBox& slab : slabs) {
      const std::size_t bytes_before = integrator_->bytes();
      if (&slab == &slabs.back())
        integrator_->add(measurement, slab);
      else
        integrator_->add_slab(measurement, slab);
      largest_growth_bytes_ = std::max(largest_growth_bytes_, integrator_->bytes() - bytes_before);
      if (integrator_->is_full() || integrator_->bytes() + largest_growth_bytes_ > voxel_bytes_) spill();
    }
    return true;
  }

  /// They last until the next `add`.
  [[nodiscard]] map::Tiles so_far() const {
    std::vector<map::Tiles> all = parts_;
    all.push_back(integrator_->tiles(voxel_m_));
    return map::signed_sum(all);
  }

  /// Nothing can be added afterwards.
  [[nodiscard]] map::Tiles finish() {
    if (has_spilled_) {
      spill();
      integrator_.reset();
    } else {
      parts_.push_back(integrator_->tiles(voxel_m_));
    }
    return map::signed_sum(parts_);
  }

 private:
  /// Reading and writing take about three quarters of this, however large the map is.
  static constexpr std::size_t kWorkingBytes = std::size_t{640} << 20;
  static constexpr std::size_t kLeastSlabBytes = std::size_t{32} << 20;
  void spill() {
    const map::Tiles& part = parts_.emplace_back(map::spill(*integrator_->tiles(voxel_m_), scratch_));
    stored_.insert(part->header.measurements.begin(), part->header.measurements.end());
    integrator_->clear();
    has_spilled_ = true;
    malloc_trim(0);
  }

  double voxel_m_;
  std::shared_ptr<Scratch> scratch_;
  std::size_t voxel_bytes_;
  std::size_t largest_growth_bytes_ = 0;
  std::unique_ptr<map::Integrator> integrator_;
  std::set<MeasurementId> stored_;
  std::vector<map::Tiles> parts_;
  bool has_spilled_ = false;
};

}  // namespace vestige::pipeline
