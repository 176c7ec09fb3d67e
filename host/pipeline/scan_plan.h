#pragma once

#include "host/pipeline/scan_set.h"
#include "host/scan/floor_plan.h"

namespace vestige::pipeline {

/// What frames a floor plan: a few points of each scan, and its station.
class PlanOutline {
 public:
  explicit PlanOutline(std::size_t scans) : samples_m_(scans), scanners_m_(scans) {}

  void add(std::size_t scan, const std::vector<Vector3>& points_m, const std::optional<Vector3>& scanner_m);

  /// Still without points.
  [[nodiscard]] scan::FloorPlan plan(const ScanPoses& poses, double pixel_m) const;

 private:
  std::vector<std::vector<Vector3>> samples_m_;
  std::vector<std::optional<Vector3>> scanners_m_;
};

}  // namespace vestige::pipeline
