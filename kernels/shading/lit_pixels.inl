// Pixels as both fits see them: in linear light, under each photo's lamp.

/// The mean of the channels, negative where one of them is clipped.
VESTIGE_HD Real signed_grey(Real3 color) {
  const Real grey = (color.x + color.y + color.z) * (1.0f / 3);
  return select(max(color.x, max(color.y, color.z)) < 0.98f, grey, -grey);
}

struct LitPixels {
  ShadingView view;
  Real3 point_m;
  const float* planes;  ///< For each photo red, green, blue and `signed_grey`, `stride` apart.
  std::size_t stride;

  [[nodiscard]] VESTIGE_HD Real plane(int photo, int which) const {
    return load(planes + (4 * photo + which) * stride);
  }
  [[nodiscard]] VESTIGE_HD Real3 color(int photo) const { return {plane(photo, 0), plane(photo, 1), plane(photo, 2)}; }
  [[nodiscard]] VESTIGE_HD Real grey(int photo) const { return plane(photo, 3); }

  /// Towards the lamp, and as long as the lamp is strong here.
  [[nodiscard]] VESTIGE_HD Real3 light(int photo) const {
    const float* lamp = view.lamps + 4 * photo;
    const Real3 at = splat({lamp[0], lamp[1], lamp[2]});
    if (!view.near) return at;
    const Real3 offset_m = at - point_m;
    const Real squared_m2 = max(squared_norm(offset_m), 1e-8f);
    return offset_m * (lamp[3] / (squared_m2 * sqrt(squared_m2)));
  }
};

/// A ray that runs along the plane, or away from it, ends far off.
VESTIGE_HD Real3 point_of_pixel(const ViewedPlane& surface, Real x, Real y) {
  const Real3 ray = splat(surface.first_ray) + splat(surface.per_column) * x + splat(surface.per_row) * y;
  const Real3 plane = splat(surface.plane);
  return ray * (1.0f / max(dot(plane, ray), sqrt(squared_norm(plane) * squared_norm(ray)) * 0.01f + 1e-12f));
}
