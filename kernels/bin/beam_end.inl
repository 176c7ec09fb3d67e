// Where one beam ends. What every beam passes through has no branch, so that a loop of it is vectorised.

enum EndKind : std::int32_t { kReturn, kClears, kNothing, kUnplaceable, kTooFar, kOpen };

struct BeamEnd {
  std::int32_t x, y, z;  ///< Of its voxel.
  std::int32_t ticks;    ///< Within that, a byte for each axis.
  std::int32_t kind;
};

VESTIGE_HD double squared_length(Double3 v) { return v.x * v.x + v.y * v.y + v.z * v.z; }
VESTIGE_HD Double3 from_sensor(const BinRules& rules, Double3 end_m) {
  return {end_m.x - rules.sensor_m.x, end_m.y - rules.sensor_m.y, end_m.z - rules.sensor_m.z};
}
VESTIGE_HD Double3 along(Double3 from, Double3 step, double times) {
  return {from.x + step.x * times, from.y + step.y * times, from.z + step.z * times};
}
VESTIGE_HD bool is_within(Double3 v, double limit) {
  return (fabs(v.x) < limit) & (fabs(v.y) < limit) & (fabs(v.z) < limit);
}

VESTIGE_HD BeamEnd end_at(const BinRules& rules, Double3 end_m, std::int32_t kind, std::int32_t kind_outside) {
  const Double3 voxels = {end_m.x * rules.voxels_per_m, end_m.y * rules.voxels_per_m, end_m.z * rules.voxels_per_m};
  const bool is_inside = is_within(voxels, BinRules::kFarthestVoxel);
  const Double3 at = {is_inside ? voxels.x : 0, is_inside ? voxels.y : 0, is_inside ? voxels.z : 0};
  const Double3 whole = {floor(at.x), floor(at.y), floor(at.z)};
  const double ticks = (floor(at.x * kTicksPerVoxel) - whole.x * kTicksPerVoxel) +
                       (floor(at.y * kTicksPerVoxel) - whole.y * kTicksPerVoxel) * 256 +
                       (floor(at.z * kTicksPerVoxel) - whole.z * kTicksPerVoxel) * 65536;
  return {static_cast<std::int32_t>(whole.x), static_cast<std::int32_t>(whole.y), static_cast<std::int32_t>(whole.z),
          static_cast<std::int32_t>(ticks), is_inside ? kind : kind_outside};
}

VESTIGE_HD BeamEnd end_of_return(const BinRules& rules, Double3 end_m) {
  const double range_m2 = squared_length(from_sensor(rules, end_m));
  BeamEnd end = end_at(rules, end_m, kReturn, is_within(end_m, INFINITY) ? kUnplaceable : kNothing);
  end.kind = range_m2 > rules.max_range_m * rules.max_range_m ? kTooFar : end.kind;
  end.kind = range_m2 < rules.min_range_m * rules.min_range_m ? kNothing : end.kind;
  return end;
}

VESTIGE_HD BeamEnd end_of_clearing(const BinRules& rules, Double3 direction, double reach_m) {
  const double largest = fmax(fabs(direction.x), fmax(fabs(direction.y), fabs(direction.z)));
  const double length = largest * sqrt(squared_length(along({}, direction, 1 / largest)));
  return end_at(rules, along(rules.sensor_m, direction, reach_m / length), reach_m > 0 ? kClears : kNothing, kNothing);
}

VESTIGE_HD BeamEnd end_of_pixel(const Beams& beams, const BinRules& rules, Double3 row_ray, int x, int depth) {
  BeamEnd end = end_of_return(rules, along(rules.sensor_m, along(row_ray, beams.across, x), depth * beams.unit_m));
  end.kind = (depth == 0) | (depth == 65535) ? kOpen : end.kind;
  return end;
}

/// For beam `i` of the kinds kTooFar and kOpen. Those past `beams.count` are the open directions.
VESTIGE_HD BeamEnd end_without_return(const Beams& beams, const BinRules& rules, std::size_t i, std::int32_t kind) {
  if (i >= beams.count) return end_of_clearing(rules, beams.open_directions[i - beams.count], rules.open_clears_m);
  if (beams.ends_m != nullptr) return end_of_clearing(rules, from_sensor(rules, beams.ends_m[i]), rules.far_clears_m);
  const auto pixel = static_cast<int>(i);
  const Double3 ray = along(beams.row_rays[pixel / beams.width], beams.across, pixel % beams.width);
  if (kind == kOpen) return end_of_clearing(rules, ray, rules.open_clears_m);
  return end_of_clearing(rules, from_sensor(rules, along(rules.sensor_m, ray, beams.depths[i] * beams.unit_m)),
                         rules.far_clears_m);
}

/// Negative for none.
VESTIGE_HD std::int32_t centikelvin_of(float temperature_c) {
  const double centikelvin = (temperature_c + BinRules::kZeroCelsiusK) * 100;
  return centikelvin >= 0 && centikelvin <= BinRules::kMostCentikelvin
             ? static_cast<std::int32_t>(floor(centikelvin + 0.5))
             : -1;
}

/// A coordinate's voxel when downsampling, which needs no range of integers. Adding 0 makes -0 the same voxel.
VESTIGE_HD double whole_voxels(double coordinate_m, double voxel_m) { return floor(coordinate_m / voxel_m) + 0.0; }
