#pragma once

#include "kernels/ptm/ptm.h"
#include "vestige/geometry.h"

namespace vestige::rti {

/// From a PTM for each channel to the colour and the one PTM whose product fits the same photos best. That is the
/// least-squares LRGB fit itself, since the channels' own errors stand at right angles to every PTM.
class LuminanceSplitter {
 public:
  using Scales = std::array<kernels::CodeScale, kernels::kMaxTerms>;

  LuminanceSplitter(const std::vector<Vector3>& lights, const Scales& rgb_scales);

  /// Of the nine planes: red, green, blue and six terms.
  [[nodiscard]] const Scales& scales() const { return scales_; }

  /// `rgb_codes` has six planes of three codes a pixel; `codes` gets nine planes of one.
  void split(const std::uint16_t* rgb_codes, std::size_t pixels, std::uint16_t* codes) const;

 private:
  Scales rgb_scales_, scales_;
  Eigen::Matrix<float, 6, 6> root_;  // The length of this times a PTM is its root mean square over the lights.
};

}  // namespace vestige::rti
