// Vectors in three dimensions over lanes. Included by both lane vocabularies.

struct Real3 {
  Real x, y, z;
};

VESTIGE_HD Real3 splat(Float3 a) { return {a.x, a.y, a.z}; }
VESTIGE_HD Real3 operator+(Real3 a, Real3 b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
VESTIGE_HD Real3 operator-(Real3 a, Real3 b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
VESTIGE_HD Real3 operator*(Real3 a, Real s) { return {a.x * s, a.y * s, a.z * s}; }
VESTIGE_HD Real dot(Real3 a, Real3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
VESTIGE_HD Real squared_norm(Real3 a) { return dot(a, a); }
VESTIGE_HD Real3 cross(Real3 a, Real3 b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
VESTIGE_HD Real clamp(Real a, Real low, Real high) { return min(max(a, low), high); }
VESTIGE_HD Real lerp(Real a, Real b, Real t) { return a + (b - a) * t; }

VESTIGE_HD Real3 load(PointsView points, std::size_t first) {
  return {load(points.x + first), load(points.y + first), load(points.z + first)};
}
VESTIGE_HD Real3 gather(PointsView points, Int index) {
  return {gather(points.x, index), gather(points.y, index), gather(points.z, index)};
}
