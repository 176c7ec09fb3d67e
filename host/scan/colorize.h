#pragma once

#include <optional>

#include "kernels/backends/backend.h"
#include "kernels/paint/paint.h"
#include "vestige/image.h"
#include "vestige/lens.h"

namespace vestige::scan {

/// The points of one scan within a cloud.
struct ScanSpan {
  std::size_t count = 0;
  std::optional<Vector3> scanner_m;
};

/// Paints a cloud from photos, one at a time (Borrmann et al., 3.4).
class Colorizer {
 public:
  /// `scans` follow each other through `points_m`.
  Colorizer(const std::vector<Vector3>& points_m, const std::vector<ScanSpan>& scans, const kernels::Backend& backend);

  /// `lens` has the photo's size.
  void paint(const Image& photo, const Lens& lens, const Pose& world_from_camera);

  /// Sets the colours of the points that a photo saw, and returns for each point that photo's number, or -1.
  std::vector<std::int32_t> finish(std::vector<Rgb>& colors);

 private:
  Vector3 origin_m_;
  std::unique_ptr<kernels::Painter> painter_;
};

}  // namespace vestige::scan
