// Gives every camera of a rigid head a depth for each pixel, and finds where one camera's pixels appear in another.
#pragma once

#include <memory>

#include "kernels/runtime/types.h"

namespace vestige::kernels {

struct FusedView {
  Float3 rotation_rows[3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};  ///< Of camera_from_depth.
  Float3 translation_m;
  int width = 1, height = 1;
  float focal_x_px = 1, focal_y_px = 1, center_x_px = 0, center_y_px = 0;
  float distortion[8] = {};       ///< k1, k2, p1, p2, k3, k4, k5, k6.
  float most_squared_radius = 1;  ///< On the plane z = 1. Past it the lens model folds back into the image.

  [[nodiscard]] VESTIGE_HD int pixels() const { return width * height; }
};

struct FusedCamera {
  FusedView view;
  std::vector<float> ray_x, ray_y;  ///< Where each pixel's ray meets the plane z = 1; NaN if it has none.
};

struct DepthModel {
  bool is_along_ray = false;                          ///< Otherwise the camera measures z.
  float correction_m[4] = {};                         ///< To add: a polynomial in the reading, lowest power first.
  float nearest_fitted_m = 0, farthest_fitted_m = 0;  ///< Outside these the correction is held.
};

struct FuseSetup {
  DepthModel depth;
  std::vector<FusedCamera> cameras;  ///< The depth camera is the first.
};

constexpr float kUnseenPx = -1;

/// For each pixel of one camera; kUnseenPx where it has no depth, or its point is hidden or outside the other image.
struct PixelTransfer {
  std::vector<float> u_px, v_px;
};

class Fuser : public Resource {
 public:
  /// One reading for each pixel of the depth camera, or 0 for none. Readings that float between an edge and what lies
  /// behind it are dropped.
  virtual void set_depth(const std::vector<float>& readings_m) = 0;

  /// 1 / z for each pixel of `camera`, or 0.
  [[nodiscard]] virtual std::vector<float> nearness(int camera) = 0;

  [[nodiscard]] virtual PixelTransfer transfer(int from_camera, int to_camera) = 0;
};

std::unique_ptr<Fuser> make_cpu_fuser(const FuseSetup& setup);
std::unique_ptr<Fuser> make_cuda_fuser(const FuseSetup& setup);

}  // namespace vestige::kernels
