// Normals from neighbourhoods, and one correspondence's share of ICP's normal equations, over lanes.

struct Symmetric3 {
  Real xx, xy, xz, yy, yz, zz;
};

VESTIGE_HD Symmetric3 diagonal(float value) { return {value, 0.0f, 0.0f, value, 0.0f, value}; }

VESTIGE_HD Real3 operator*(const Symmetric3& m, Real3 v) {
  return {m.xx * v.x + m.xy * v.y + m.xz * v.z, m.xy * v.x + m.yy * v.y + m.yz * v.z,
          m.xz * v.x + m.yz * v.y + m.zz * v.z};
}

/// m + scale v v^T.
VESTIGE_HD Symmetric3 plus_outer(const Symmetric3& m, Real3 v, Real scale) {
  const Real3 s = v * scale;
  return {m.xx + s.x * v.x, m.xy + s.x * v.y, m.xz + s.x * v.z, m.yy + s.y * v.y, m.yz + s.y * v.z, m.zz + s.z * v.z};
}

VESTIGE_HD Symmetric3 scaled(const Symmetric3& m, Real s) {
  return {m.xx * s, m.xy * s, m.xz * s, m.yy * s, m.yz * s, m.zz * s};
}

VESTIGE_HD Symmetric3 adjugate(const Symmetric3& m) {
  return {m.yy * m.zz - m.yz * m.yz, m.xz * m.yz - m.xy * m.zz, m.xy * m.yz - m.xz * m.yy,
          m.xx * m.zz - m.xz * m.xz, m.xy * m.xz - m.xx * m.yz, m.xx * m.yy - m.xy * m.xy};
}

VESTIGE_HD Real3 select(Mask mask, Real3 yes, Real3 no) {
  return {select(mask, yes.x, no.x), select(mask, yes.y, no.y), select(mask, yes.z, no.z)};
}

/// The unit eigenvector of the least eigenvalue. That is the dominant one of the adjugate, and squaring a matrix
/// squares the ratio of its eigenvalues: no branches, and no trouble with equal eigenvalues.
VESTIGE_HD Real3 least_eigenvector(const Symmetric3& covariance) {
  constexpr float kRidge = 1e-5f;  // Gives points on one line or in one spot some normal across them.
  Symmetric3 m = scaled(covariance, 1.0f / max(covariance.xx + covariance.yy + covariance.zz, Real(1e-30f)));
  m = adjugate({m.xx + kRidge, m.xy, m.xz, m.yy + kRidge, m.yz, m.zz + kRidge});
  for (int squaring = 0; squaring < 8; ++squaring) {
    m = scaled(m, 1.0f / (m.xx + m.yy + m.zz));
    const Real3 x = m * Real3{m.xx, m.xy, m.xz};
    const Real3 y = m * Real3{m.xy, m.yy, m.yz};
    m = {x.x, x.y, x.z, y.y, y.z, m.xz * m.xz + m.yz * m.yz + m.zz * m.zz};
  }
  const Real3 column = select(max(m.yy, m.zz) <= m.xx, Real3{m.xx, m.xy, m.xz},
                              select(m.zz <= m.yy, Real3{m.xy, m.yy, m.yz}, Real3{m.xz, m.yz, m.zz}));
  return column * (1.0f / sqrt(squared_norm(column)));
}

/// A point's neighbours, by their offsets from it.
struct Neighbourhood {
  Real count;
  Real3 sum;
  Symmetric3 moments;

  VESTIGE_HD Neighbourhood() : count(0.0f), sum{0.0f, 0.0f, 0.0f}, moments(diagonal(0)) {}

  VESTIGE_HD void add(Real3 offset, Mask counts) {
    offset = select(counts, offset, Real3{0.0f, 0.0f, 0.0f});
    count = select(counts, count + 1.0f, count);
    sum = sum + offset;
    moments = plus_outer(moments, offset, 1.0f);
  }

  [[nodiscard]] VESTIGE_HD Real3 normal(Real3 to_viewpoint) const {
    const Real3 across = least_eigenvector(plus_outer(moments, sum, -1.0f / count));
    return across * select(dot(across, to_viewpoint) < 0.0f, Real(-1.0f), Real(1.0f));
  }
};

VESTIGE_HD Real3 rotate(const Linearization& at, Real3 v) {
  return {dot(splat(at.rotation_rows[0]), v), dot(splat(at.rotation_rows[1]), v), dot(splat(at.rotation_rows[2]), v)};
}

VESTIGE_HD Real3 transform(const Linearization& at, Real3 point) { return rotate(at, point) + splat(at.translation_m); }

/// Scaled so that under every metric the error of two parallel planes is their distance in metres.
VESTIGE_HD Symmetric3 correspondence_information(PairMetric metric, Real3 source_normal, Real3 target_normal) {
  if (metric == PairMetric::point_to_point) return diagonal(1);
  if (metric == PairMetric::point_to_plane) return plus_outer(diagonal(0), target_normal, 1.0f);
  // GICP: each point is a disc of variance 1 along its plane and kThickness across it.
  constexpr float kThickness = 1e-3f;
  const Symmetric3 both =
      plus_outer(plus_outer(diagonal(2), source_normal, kThickness - 1), target_normal, kThickness - 1);
  const Symmetric3 cofactors = adjugate(both);
  const Real determinant = both.xx * cofactors.xx + both.xy * cofactors.xy + both.xz * cofactors.xz;
  return scaled(cofactors, 2 * kThickness / determinant);
}

/// Adds the correspondence of `moved`, a source point in the target's frame, and target point `match`; nothing where
/// that is -1.
VESTIGE_HD void add_correspondence(const BoxTreeView& target, const Linearization& at, Real3 moved, Real3 moved_normal,
                                   Int match, Real (&sums)[NormalEquations::kSlots]) {
  const Mask has_correspondence = -1 < match;
  const Int index = max(match, Int(0));
  const Real3 zero{0.0f, 0.0f, 0.0f};
  const Real3 p = select(has_correspondence, moved, zero);
  const Real3 residual = select(has_correspondence, moved - gather(target.points, index), zero);
  const Symmetric3 information = correspondence_information(at.metric, moved_normal, gather(target.normals, index));
  const Real squared_error = dot(residual, information * residual);
  const Real root_weight = 1.0f / (1.0f + squared_error * (1.0f / (at.robust_scale_m * at.robust_scale_m)));
  const Real weight = select(has_correspondence, root_weight * root_weight, Real(0.0f));
  const Symmetric3 w = scaled(information, weight);

  // The Jacobian's columns are e_i x p for the rotation and e_i for the translation.
  const Real3 wx = w * Real3{0.0f, -p.z, p.y};
  const Real3 wy = w * Real3{p.z, 0.0f, -p.x};
  const Real3 wz = w * Real3{-p.y, p.x, 0.0f};
  const Real3 rx = cross(p, wx);
  const Real3 ry = cross(p, wy);
  const Real3 force = w * residual;
  const Real3 torque = cross(p, force);
  // clang-format off
  const Real terms[NormalEquations::kSlots] = {
      rx.x, rx.y, rx.z,           wx.x, wx.y, wx.z,
            ry.y, ry.z,           wy.x, wy.y, wy.z,
                  cross(p, wz).z, wz.x, wz.y, wz.z,
                                  w.xx, w.xy, w.xz,
                                        w.yy, w.yz,
                                              w.zz,
      torque.x, torque.y, torque.z, force.x, force.y, force.z,
      weight * squared_error, weight, select(has_correspondence, Real(1.0f), Real(0.0f))};
  // clang-format on
  VESTIGE_UNROLL
  for (int slot = 0; slot < NormalEquations::kSlots; ++slot) sums[slot] = sums[slot] + terms[slot];
}
