#pragma once

#include <fmt/core.h>

#include "host/io/map/map_file.h"
#include "host/map/algebra.h"
#include "host/map/integrate.h"

namespace vestige::pipeline {

/// A map that goes to files whenever it outgrows its memory. Counts add up, so the parts sum to the whole.
class GrowingMap {
 public:
  GrowingMap(double voxel_m, const map::Tiles& start, Path folder, std::size_t memory_bytes,
             const kernels::Backend& backend)
      : map_{.voxel_m = voxel_m},
        folder_(std::move(folder)),
        memory_bytes_(memory_bytes),
        backend_(backend),
        carver_(backend.carver()) {
    if (!start) return;
    stored_ = start->header.measurements;
    parts_.push_back(start);
  }

  bool add(const map::BinnedMeasurement& measurement) {
    constexpr std::size_t kAppearanceBytes = 96;
    if (stored_.contains(measurement.id) || !map::integrate(measurement, *carver_, map_)) return false;
    std::size_t bytes = 0;
    for (const auto& [index, cell] : map_.cells) bytes += sizeof cell + cell.appearances.size() * kAppearanceBytes;
    if (bytes <= memory_bytes_) return true;
    const Path file = folder_ / fmt::format("part-{}.vmap", parts_.size());
    io::write_map(file, *map::tiles_of(map_), backend_);
    parts_.push_back(io::open_map(file, backend_));
    std::filesystem::remove(file);  // It lasts while it is open, and no kill leaves it behind.
    stored_.merge(map_.measurements);
    map_.cells.clear();
    return true;
  }

  [[nodiscard]] map::Tiles whole() const {
    std::vector<map::Tiles> parts = parts_;
    parts.push_back(map::tiles_of(map_));
    return map::signed_sum(parts);
  }

 private:
  VoxelMap map_;
  std::set<MeasurementId> stored_;
  std::vector<map::Tiles> parts_;
  Path folder_;
  std::size_t memory_bytes_;
  const kernels::Backend& backend_;
  std::unique_ptr<kernels::Carver> carver_;
};

}  // namespace vestige::pipeline
