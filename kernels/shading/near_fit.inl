// Least squares for one pixel's own lights: the normal equations and their Cholesky solve, all in registers.

VESTIGE_HD constexpr int lower(int row, int column) { return row * (row + 1) / 2 + column; }

/// What the photo would store, with white at 255, had its lamp unit strength.
VESTIGE_HD Real level_of(const ShadingView& view, Real linear) {
  return gather(view.level_of_root,
                truncate_to_int(min(sqrt(linear), kLargestRoot) * (kRootSteps / kLargestRoot) + 0.5f));
}

/// Leaves the factor in `matrix`, with the reciprocals of its diagonal.
template <int kTerms>
VESTIGE_HD void factorise(Real* matrix) {
  VESTIGE_UNROLL
  for (int row = 0; row < kTerms; ++row) {
    // Holds what rounding, or lights that fall on a line for this pixel, would leave undecided.
    const Real ridge = matrix[lower(row, row)] * 1e-6f + 1e-9f;
    VESTIGE_UNROLL
    for (int column = 0; column <= row; ++column) {
      Real sum = matrix[lower(row, column)];
      VESTIGE_UNROLL
      for (int k = 0; k < column; ++k) sum = sum - matrix[lower(row, k)] * matrix[lower(column, k)];
      matrix[lower(row, column)] =
          column < row ? sum * matrix[lower(column, column)] : 1.0f / sqrt(max(sum + ridge, ridge));
    }
  }
}

template <int kTerms>
VESTIGE_HD void fit_near(const LitPixels& pixels, Real3* terms) {
  Real matrix[lower(kTerms, 0)];
  VESTIGE_UNROLL
  for (int row = 0; row < kTerms; ++row) {
    terms[row] = {0.0f, 0.0f, 0.0f};
    VESTIGE_UNROLL
    for (int column = 0; column <= row; ++column) matrix[lower(row, column)] = 0.0f;
  }
  for (int photo = 0; photo < pixels.view.photos; ++photo) {
    const Real3 light = pixels.light(photo);
    const Real weakness = 1.0f / sqrt(squared_norm(light) + 1e-30f);
    const Real3 color = pixels.color(photo) * weakness;
    const Real3 level{level_of(pixels.view, color.x), level_of(pixels.view, color.y), level_of(pixels.view, color.z)};
    Real basis[kTerms];
    light_basis<kTerms>(light.x * weakness, light.y * weakness, max(light.z * weakness, 0.0f), basis);
    VESTIGE_UNROLL
    for (int row = 0; row < kTerms; ++row) {
      terms[row] = terms[row] + level * basis[row];
      VESTIGE_UNROLL
      for (int column = 0; column <= row; ++column)
        matrix[lower(row, column)] = matrix[lower(row, column)] + basis[row] * basis[column];
    }
  }
  factorise<kTerms>(matrix);
  VESTIGE_UNROLL
  for (int row = 0; row < kTerms; ++row) {
    VESTIGE_UNROLL
    for (int k = 0; k < row; ++k) terms[row] = terms[row] - terms[k] * matrix[lower(row, k)];
    terms[row] = terms[row] * matrix[lower(row, row)];
  }
  VESTIGE_UNROLL
  for (int row = kTerms - 1; row >= 0; --row) {
    VESTIGE_UNROLL
    for (int k = row + 1; k < kTerms; ++k) terms[row] = terms[row] - terms[k] * matrix[lower(k, row)];
    terms[row] = terms[row] * matrix[lower(row, row)];
  }
}
