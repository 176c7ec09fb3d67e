// OpenCV's lens model over lanes.

struct PixelAt {
  Real u_px, v_px;
  Real squared_radius;  // On the plane z = 1, before distortion.
  Mask is_in_picture;
};

/// `x` and `y` are on the plane z = 1.
template <class View>
VESTIGE_HD PixelAt project(const View& view, Real x, Real y) {
  const float* k = view.distortion;
  const Real r2 = x * x + y * y;
  const Real radial = (1.0f + r2 * (k[0] + r2 * (k[1] + r2 * k[4]))) / (1.0f + r2 * (k[5] + r2 * (k[6] + r2 * k[7])));
  const Real twice_xy = x * y * 2.0f;
  const Real u = (x * radial + twice_xy * k[2] + (r2 + x * x * 2.0f) * k[3]) * view.focal_x_px + view.center_x_px;
  const Real v = (y * radial + twice_xy * k[3] + (r2 + y * y * 2.0f) * k[2]) * view.focal_y_px + view.center_y_px;
  return {u, v, r2,
          r2 < view.most_squared_radius && -0.5f <= u && u < static_cast<float>(view.width) - 0.5f && -0.5f <= v &&
              v < static_cast<float>(view.height) - 0.5f};
}
