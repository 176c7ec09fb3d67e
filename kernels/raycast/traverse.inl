// One ray a lane through a RayGrid. Each step leaves the largest empty box that holds the ray's voxel.

VESTIGE_HD Int region_slot(Int3 size_regions, Int x, Int y, Int z) {
  return ((z >> 6) * size_regions.y + (y >> 6)) * size_regions.x + (x >> 6);
}
VESTIGE_HD Int brick_slot(Int region, Int x, Int y, Int z) {
  return (region << 9) | ((z & 56) << 3) | (y & 56) | ((x & 56) >> 3);
}
VESTIGE_HD Int word_slot(Int brick, Int x, Int y, Int z) {
  return (brick << 4) | ((z & 6) << 1) | ((y & 4) >> 1) | ((x & 4) >> 2);
}
VESTIGE_HD Int bit_slot(Int x, Int y, Int z) { return ((z & 1) << 4) | ((y & 3) << 2) | (x & 3); }

/// One axis of a ray in voxels, mirrored so that it never runs backwards. Mirroring voxel v gives ~v, which keeps
/// aligned boxes aligned.
struct RayAxis {
  Real origin, slope, inverse_slope;
  Int mirror, first, end, voxel;

  VESTIGE_HD RayAxis(Real origin_voxels, Real direction, int size_voxels) {
    const Mask backwards = direction < 0.0f;
    origin = select(backwards, -origin_voxels, origin_voxels);
    slope = abs(direction);
    inverse_slope = 1.0f / max(slope, Real(1e-20f));
    mirror = select(backwards, Int(-1), Int(0));
    first = select(backwards, Int(-size_voxels), Int(0));
    end = first + size_voxels;
    voxel = first;
  }

  [[nodiscard]] VESTIGE_HD Real time_at(Int plane) const { return (to_real(plane) - origin) * inverse_slope; }

  /// Clamping to what is known keeps rounding from moving the ray back or past `limit`.
  [[nodiscard]] VESTIGE_HD Int voxel_at(Real time, Int limit) const {
    return floor_to_int(clamp(origin + slope * time, to_real(voxel), to_real(limit - 1)));
  }
};

struct FirstHit {
  Real distance_m;
  Int kind;
};

VESTIGE_HD FirstHit first_hit(const RayGridView& grid, Real3 origin_m, Real3 direction, Real length_m) {
  const float voxels_per_m = 1.0f / grid.voxel_m;
  const Mask finite = squared_norm(origin_m) + squared_norm(direction) < 1e30f && 0.0f < length_m;
  const auto axis = [&](Real from_m, Real along, int first_voxel, int size_regions) {
    return RayAxis(select(finite, from_m * voxels_per_m - static_cast<float>(first_voxel), Real(0.0f)),
                   select(finite, along, Real(1.0f)), size_regions << RayGrid::kRegionShift);
  };
  RayAxis x = axis(origin_m.x, direction.x, grid.first_voxel.x, grid.size_regions.x);
  RayAxis y = axis(origin_m.y, direction.y, grid.first_voxel.y, grid.size_regions.y);
  RayAxis z = axis(origin_m.z, direction.z, grid.first_voxel.z, grid.size_regions.z);

  Real time = max(max(x.time_at(x.first), y.time_at(y.first)), max(z.time_at(z.first), Real(0.0f)));
  const Real end_time = min(min(x.time_at(x.end), y.time_at(y.end)), min(z.time_at(z.end), length_m * voxels_per_m));
  Mask active = finite && time < end_time;
  x.voxel = x.voxel_at(time, x.end);
  y.voxel = y.voxel_at(time, y.end);
  z.voxel = z.voxel_at(time, z.end);

  Real distance_m = length_m;
  Int hit_word = 0;
  Int hit_bit = 0;
  while (any(active)) {
    const Int vx = x.voxel ^ x.mirror;
    const Int vy = y.voxel ^ y.mirror;
    const Int vz = z.voxel ^ z.mirror;
    const Int region = gather(grid.regions, region_slot(grid.size_regions, vx, vy, vz));
    const Int brick = gather(grid.bricks, brick_slot(region, vx, vy, vz));
    Int word = 0;
    if (any(active && 0 < brick)) {
      const Int slot = word_slot(brick, vx, vy, vz);
      const Int bit = bit_slot(vx, vy, vz);
      word = gather(grid.occupied, slot);
      const Mask hit = active && has_bit(word, bit);
      distance_m = select(hit, time * grid.voxel_m, distance_m);
      hit_word = select(hit, slot, hit_word);
      hit_bit = select(hit, bit, hit_bit);
      active = active && !hit;
    }

    const Int coarse = select(region == 0, Int(63), select(brick == 0, Int(7), Int(0)));
    const Int fine = select(word == 0, Int(3), Int(0));
    const Int next_x = (x.voxel | coarse | fine) + 1;
    const Int next_y = (y.voxel | coarse | fine) + 1;
    const Int next_z = (z.voxel | coarse | (fine >> 1)) + 1;
    const Real time_x = x.time_at(next_x);
    const Real time_y = y.time_at(next_y);
    time = min(min(time_x, time_y), z.time_at(next_z));
    // A ray that leaves the grid does so at exactly end_time or later, since the same expression gave both.
    active = active && time < end_time;
    // One axis at a time, so that no ray slips between voxels that share only an edge.
    const Mask by_x = time_x <= time;
    const Mask by_y = !by_x && time_y <= time;
    x.voxel = select(active && by_x, next_x, x.voxel_at(time, next_x));
    y.voxel = select(active && by_y, next_y, y.voxel_at(time, next_y));
    z.voxel = select(active && !(by_x || by_y), next_z, z.voxel_at(time, next_z));
  }

  const Int kind = select(has_bit(gather(grid.target, hit_word), hit_bit), Int(kHitTarget), Int(kHitObstacle));
  return {distance_m, select(hit_word == 0, Int(kHitNothing), kind)};
}
