// The radial basis function, over lanes.

VESTIGE_HD Real rbf(const GpKernel& kernel, Real3 a, Real3 b) {
  // The floor of 2^-30 keeps the factorisation clear of denormal numbers, which are slow.
  return power_of_two(max(squared_norm(a - b) * kernel.exponent_per_m2, Real(-30.0f)));
}

/// No pivot of K + noise I is below the noise; one that rounding pushed there is put back.
VESTIGE_HD float inverse_root_of_pivot(const GpKernel& kernel, float pivot) {
  return 1.0f / sqrtf(pivot > kernel.relative_noise ? pivot : kernel.relative_noise);
}
