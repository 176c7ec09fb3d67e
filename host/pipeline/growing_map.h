#pragma once

#include "host/map/algebra.h"
#include "host/map/integrate.h"
#include "host/map/spilled_tiles.h"

namespace vestige::pipeline {

/// A map that goes to a file in `folder` whenever it outgrows its memory. Counts add up, so the parts sum to the whole.
class GrowingMap {
 public:
  GrowingMap(double voxel_m, const map::Tiles& start, Path folder, std::size_t memory_bytes,
             const kernels::Backend& backend)
      : voxel_m_(voxel_m),
        scratch_(std::make_shared<Scratch>(std::move(folder), 0)),
        memory_bytes_(memory_bytes),
        integrator_(backend) {
    if (!start) return;
    stored_ = start->header.measurements;
    parts_.push_back(start);
  }

  bool add(const map::BinnedMeasurement& measurement) {
    if (stored_.contains(measurement.id) || !integrator_.add(measurement)) return false;
    if (!integrator_.exceeds(memory_bytes_)) return true;
    const map::Tiles& part = parts_.emplace_back(map::spill(*integrator_.tiles(voxel_m_), scratch_));
    stored_.insert(part->header.measurements.begin(), part->header.measurements.end());
    integrator_.clear();
    return true;
  }

  [[nodiscard]] map::Tiles whole() const {
    std::vector<map::Tiles> parts = parts_;
    parts.push_back(integrator_.tiles(voxel_m_));
    return map::signed_sum(parts);
  }

 private:
  double voxel_m_;
  std::shared_ptr<Scratch> scratch_;
  std::size_t memory_bytes_;
  map::Integrator integrator_;
  std::set<MeasurementId> stored_;
  std::vector<map::Tiles> parts_;
};

}  // namespace vestige::pipeline
