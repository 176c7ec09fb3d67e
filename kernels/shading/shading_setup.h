// What both back ends work out before they touch a pixel.
#pragma once

#include "kernels/shading/shading.h"

namespace vestige::kernels {

/// Levels are tabled by the square root of linear light, up to this root.
constexpr float kLargestRoot = 2;
constexpr int kRootSteps = 8191;

/// A setup as the per-pixel maths reads it, in host or device memory.
struct ShadingView {
  int photos = 0;
  bool near = false;
  ViewedPlane surface;
  const float* lamps = nullptr;  ///< x, y, z and power for each photo.
  const float* level_of_root = nullptr;
  const float* linear_of_sample = nullptr;
};

/// The arrays behind a view, end to end.
class ShadingTables {
 public:
  /// Throws InputError for a setup that makes no sense.
  explicit ShadingTables(const ShadingSetup& setup);

  [[nodiscard]] const std::vector<float>& values() const { return values_; }

  /// `values` is a copy of the above.
  [[nodiscard]] ShadingView view_of(const float* values) const;

 private:
  ShadingView view_;
  std::vector<float> values_;
};

/// code = gain * coefficient + offset.
struct CodeGains {
  float gain[kMaxTerms];
  float offset[kMaxTerms];
};

/// Throws InputError unless the lamps are near and `terms` names a basis.
CodeGains code_gains(const ShadingView& view, int terms, const std::array<CodeScale, kMaxTerms>& scales);

}  // namespace vestige::kernels
