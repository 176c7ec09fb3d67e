#pragma once

#include "kernels/backends/backend.h"
#include "vestige/image.h"
#include "vestige/rig.h"

namespace vestige::rig {

/// What one camera has of a frame: one of these, or none.
struct Picture {
  Image color;
  ThermalImage heat;
  std::vector<float> readings_m;
};

class Fusion {
 public:
  /// As Recording::cameras gives them.
  Fusion(std::vector<RigCamera> cameras, const kernels::Backend& backend);

  void set_frame(std::vector<Picture> pictures);
  [[nodiscard]] const std::vector<Picture>& pictures() const { return pictures_; }

  /// A point for each depth pixel. It takes its colour and its temperature from the nearest cameras that see it.
  [[nodiscard]] Measurement measurement(const Pose& world_from_rig);

  /// For each pixel of `camera`; NaN where no thermal camera sees what it shows.
  [[nodiscard]] std::vector<float> temperatures_c(std::size_t camera);

  /// Corrected, for each pixel of the depth camera; 0 for none.
  [[nodiscard]] std::vector<float> nearness() { return fuser_->nearness(0); }

 private:
  [[nodiscard]] std::vector<std::size_t> nearest_first(std::size_t camera) const;

  std::vector<RigCamera> cameras_;
  kernels::FusedCamera depth_;
  std::unique_ptr<kernels::Fuser> fuser_;
  std::vector<Picture> pictures_;
};

}  // namespace vestige::rig
