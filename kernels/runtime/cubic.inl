// Catmull-Rom, over lanes.

/// Of the samples at -1, 0, 1 and 2, for a place `t` between 0 and 1.
VESTIGE_HD void cubic_weights(Real t, Real* weights) {
  const Real half_bend = t * (t - 1.0f) * 0.5f;
  weights[0] = half_bend * (1.0f - t);
  weights[3] = half_bend * t;
  weights[2] = t * (0.5f + t * (2.0f - t * 1.5f));
  weights[1] = 1.0f - weights[0] - weights[2] - weights[3];
}
