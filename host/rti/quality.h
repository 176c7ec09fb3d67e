// How well each photo agrees with the others.
#pragma once

#include <optional>

#include "host/rti/lights.h"
#include "host/rti/photo_band.h"
#include "host/rti/window.h"
#include "vestige/rti.h"

namespace vestige::rti {

/// Watches the bands of a fit go by.
class QualityMeter {
 public:
  QualityMeter(Basis basis, const LightModel& lighting, ImageShape shape);

  void add(const Band& band);

  [[nodiscard]] std::vector<PhotoQuality> result() const;

 private:
  void add_errors(const Band& band, int row, Eigen::ArrayXd& squared_errors) const;

  std::vector<Vector3> lights_;
  Eigen::ArrayXd exposures_;  // What a logged lamp's power and distance do to each photo's values.
  Eigen::MatrixXf design_, inverse_;
  Eigen::ArrayXf left_out_gain_;  // 1 / (1 - leverage); 0 for a photo that the basis cannot do without.
  int row_step_;
  double samples_ = 0;
  Eigen::ArrayXd squared_errors_;
  std::vector<std::vector<Window>> windows_;
};

}  // namespace vestige::rti
