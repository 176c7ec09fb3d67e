// A matte surface in a little ambient light, by least squares that are weighted again and again against shadows and
// highlights.

struct Matte {
  Real3 scaled_normal;  ///< Times the albedo.
  Real ambient;
};

/// Weighs a photo's value by how dark it is among the others, and by how far the last fit misses it.
struct Weigher {
  Real per_half_mean;
  Matte last;
  Real inverse_tolerance2;

  [[nodiscard]] VESTIGE_HD Real operator()(Real signed_value, Real3 light) const {
    const Real value = abs(signed_value);
    const Real lit = min(value * per_half_mean, 1.0f);
    const Real miss = value - dot(last.scaled_normal, light) - last.ambient;
    const Real trust = (lit * lit * lit * lit + 1e-4f) * select(signed_value < 0.0f, Real(0.01f), Real(1.0f));
    return trust / (miss * miss * inverse_tolerance2 + 1.0f);
  }
};

VESTIGE_HD Matte solve_matte(const LitPixels& pixels, const Weigher& weigh) {
  // Lights that are all alike cannot tell ambient light from albedo, so it is held towards none.
  constexpr float kAmbientDoubt = 0.025f;
  const Real3 zero{0.0f, 0.0f, 0.0f};
  Real3 row_x = zero, row_y = zero, row_z = zero, right = zero, light_sum = zero;
  Real weight_sum = 1e-20f;
  Real value_sum = 0.0f;
  for (int photo = 0; photo < pixels.view.photos; ++photo) {
    const Real3 light = pixels.light(photo);
    const Real grey = pixels.grey(photo);
    const Real weight = weigh(grey, light);
    const Real3 weighted = light * weight;
    row_x = row_x + weighted * light.x;
    row_y.y = row_y.y + weighted.y * light.y;
    row_y.z = row_y.z + weighted.z * light.y;
    row_z.z = row_z.z + weighted.z * light.z;
    right = right + weighted * abs(grey);
    light_sum = light_sum + weighted;
    weight_sum = weight_sum + weight;
    value_sum = value_sum + weight * abs(grey);
  }
  // The ambient term is eliminated first, and Cramer's rule gives the rest.
  const Real per_weight = 1.0f / (weight_sum * (1 + kAmbientDoubt));
  const Real3 mean = light_sum * per_weight;
  const Real ridge = (row_x.x + row_y.y + row_z.z) * per_weight * 1e-5f + 1e-9f;
  row_x = row_x * per_weight - mean * mean.x + Real3{ridge, 0.0f, 0.0f};
  row_y = {row_x.y, row_y.y * per_weight - mean.y * mean.y + ridge, row_y.z * per_weight - mean.y * mean.z};
  row_z = {row_x.z, row_y.z, row_z.z * per_weight - mean.z * mean.z + ridge};
  right = (right - mean * value_sum) * per_weight;
  const Real3 cofactors = cross(row_y, row_z);
  const Real3 scaled_normal =
      Real3{dot(cofactors, right), dot(cross(row_z, row_x), right), dot(cross(row_x, row_y), right)} *
      (1.0f / max(dot(cofactors, row_x), 1e-24f));
  return {scaled_normal, value_sum * per_weight - dot(mean, scaled_normal)};
}

struct Surface {
  Real3 normal;  ///< Facing the camera where the photos show nothing.
  Real3 albedo;
};

VESTIGE_HD Surface fit_surface(const LitPixels& pixels) {
  constexpr int kRounds = 5;
  const Real3 zero{0.0f, 0.0f, 0.0f};
  Real sum = 1e-9f;
  for (int photo = 0; photo < pixels.view.photos; ++photo) sum = sum + abs(pixels.grey(photo));
  Weigher weigh{static_cast<float>(2 * pixels.view.photos) / sum, {zero, 0.0f}, 0.0f};
  float tolerance_of_albedo = 0.2f;
  for (int round = 0; round < kRounds; ++round) {
    weigh.last = solve_matte(pixels, weigh);
    weigh.inverse_tolerance2 =
        1.0f / (squared_norm(weigh.last.scaled_normal) * (tolerance_of_albedo * tolerance_of_albedo) + 1e-12f);
    tolerance_of_albedo *= 0.55f;
  }
  Real3 color = zero;
  for (int photo = 0; photo < pixels.view.photos; ++photo)
    color = color + pixels.color(photo) * weigh(pixels.grey(photo), pixels.light(photo));

  const Real3 scaled = weigh.last.scaled_normal;
  const Real3 facing{scaled.x, scaled.y, max(scaled.z, 1e-9f)};
  const Real length = sqrt(squared_norm(facing));
  return {facing * (1.0f / length), color * (length * 3.0f / (color.x + color.y + color.z + 1e-20f))};
}

VESTIGE_HD Int to_normal_code(Real component) { return to_code((component + 1.0f) * (0.5f * kMaxCode)); }
VESTIGE_HD Int to_albedo_code(Real albedo) { return to_code(albedo * static_cast<float>(kMaxCode)); }
