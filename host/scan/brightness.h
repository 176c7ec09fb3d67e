#pragma once

#include <algorithm>

#include "vestige/geometry.h"

namespace vestige::scan {

/// A cloud's intensity, or else its colour's luminance, on any scale. The cloud must outlive it.
class Brightness {
 public:
  explicit Brightness(const Cloud& cloud)
      : cloud_(cloud), has_intensity_(varies(cloud.intensity)), is_known_(has_intensity_ || varies(cloud.colors)) {}

  /// Not if the cloud has neither, or they are the same everywhere.
  [[nodiscard]] bool is_known() const { return is_known_; }

  [[nodiscard]] float at(std::size_t point) const {
    if (has_intensity_) return cloud_.intensity[point];
    return static_cast<float>(cloud_.colors[point][0] + 2 * cloud_.colors[point][1] + cloud_.colors[point][2]);
  }

 private:
  static bool varies(const auto& values) {
    return std::ranges::adjacent_find(values, std::not_equal_to()) != values.end();
  }

  const Cloud& cloud_;
  bool has_intensity_, is_known_;
};

}  // namespace vestige::scan
