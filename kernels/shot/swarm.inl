// One move of a particle swarm. Each lane has a particle.

struct SpaceView {
  const std::uint8_t* centimetres;
  Float3 field_corner_m;
  float field_nodes_per_m;
  Int3 field_size;
  float clearance_m, lowest_m, highest_m;
  const Float3* outline_m;
  int corners;
  const std::uint8_t* nodes;
  Float3 first_node_m;
  float nodes_per_m;
  Int3 size;
};

/// The eight nodes of a lattice round a point.
struct NodesAround {
  Vector past;
  int first = -1;  // None outside the lattice.
  Int3 size;

  VESTIGE_TEAM NodesAround(Vector point_m, Float3 corner_m, float nodes_per_m, Int3 lattice) : size(lattice) {
    const Vector at = (point_m - one_lane::splat(corner_m)) * nodes_per_m;
    const auto is_within = [](float along, int nodes) { return along >= 0 && along < static_cast<float>(nodes - 1); };
    past = at - Vector{floorf(at.x), floorf(at.y), floorf(at.z)};
    if (is_within(at.x, size.x) && is_within(at.y, size.y) && is_within(at.z, size.z))
      first = (static_cast<int>(at.z) * size.y + static_cast<int>(at.y)) * size.x + static_cast<int>(at.x);
  }

  [[nodiscard]] VESTIGE_TEAM int index(int corner) const {
    return first + ((corner >> 2) * size.y + (corner >> 1 & 1)) * size.x + (corner & 1);
  }
  [[nodiscard]] VESTIGE_TEAM float weight(int corner) const {
    return ((corner & 1) != 0 ? past.x : 1 - past.x) * ((corner & 2) != 0 ? past.y : 1 - past.y) *
           ((corner & 4) != 0 ? past.z : 1 - past.z);
  }
};

VESTIGE_TEAM bool is_within_outline(const SpaceView& space, Vector point_m) {
  bool is_inside = space.corners == 0;
  for (int i = 0, before = space.corners - 1; i < space.corners; before = i++) {
    const Vector edge_m = one_lane::splat(space.outline_m[i]) - one_lane::splat(space.outline_m[before]);
    const Vector offset_m = point_m - one_lane::splat(space.outline_m[before]);
    if (const float along = std::clamp(
            (offset_m.x * edge_m.x + offset_m.y * edge_m.y) / std::max(squared_norm(edge_m), 1e-30f), 0.0f, 1.0f);
        squared_norm(Vector{offset_m.x, offset_m.y, 0} - edge_m * along) <
        OpenSpace::kFenceGapM * OpenSpace::kFenceGapM)
      return false;
    if ((space.outline_m[i].y > point_m.y) != (space.outline_m[before].y > point_m.y) &&
        offset_m.x < edge_m.x * offset_m.y / edge_m.y)
      is_inside = !is_inside;
  }
  return is_inside;
}

/// A little stricter than the planner's own test, which has the last word, so that rounding loses no particle there.
VESTIGE_TEAM bool is_open(const SpaceView& space, Vector point_m) {
  constexpr float kRoundingM = 1e-4f;
  const float top_m =
      space.field_corner_m.z + (static_cast<float>(space.field_size.z) - 1.001f) / space.field_nodes_per_m;
  const NodesAround field({point_m.x, point_m.y, std::clamp(point_m.z, space.field_corner_m.z, top_m)},
                          space.field_corner_m, space.field_nodes_per_m, space.field_size);
  const NodesAround lattice(point_m, space.first_node_m, space.nodes_per_m, space.size);
  if (field.first < 0 || lattice.first < 0) return false;
  float centimetres = 0;
  int bits = 0;
  VESTIGE_UNROLL
  for (int corner = 0; corner < 8; ++corner) {
    centimetres += field.weight(corner) * static_cast<float>(space.centimetres[field.index(corner)]);
    bits |= space.nodes[lattice.index(corner)];
  }
  return centimetres / 100 >= space.clearance_m + kRoundingM && (bits & OpenSpace::kReached) != 0 &&
         is_within_outline(space, point_m);
}

/// The best of all particles, or of the few whose best positions are nearest to `own`'s.
VESTIGE_TEAM Vector leader_of(int own, const Particle* bests, int count, bool hears_all) {
  constexpr int kNeighbours = 4;
  const auto apart_m2 = [&](int other) {
    return squared_norm(one_lane::splat(bests[other].position_m) - one_lane::splat(bests[own].position_m));
  };
  float reach_m2 = hears_all ? INFINITY : 0;
  for (int rank = 1; rank < kNeighbours && !hears_all; ++rank) {
    float next_m2 = INFINITY;
    for (int other = 0; other < count; ++other)
      next_m2 = apart_m2(other) > reach_m2 ? std::min(next_m2, apart_m2(other)) : next_m2;
    reach_m2 = next_m2;
  }
  int leader = own;
  for (int other = 0; other < count; ++other)
    leader = bests[other].score > bests[leader].score && apart_m2(other) <= reach_m2 * 1.0001f ? other : leader;
  return one_lane::splat(bests[leader].position_m);
}

struct Motion {
  Vector position_m, velocity_m;
};

/// At first each follows its neighbours, so that several peaks are climbed before one is chosen.
VESTIGE_STEP void move_particles(int item, SwarmRules swarm, int iteration, const float* all_draws, SpaceView space,
                                 const Particle* bests, int count, Motion* motions, Eye* eyes) {
  for (int i = item * kMostTeamLanes + first_own(); i < std::min((item + 1) * kMostTeamLanes, count); i += kOwnStride) {
    const float* draws = all_draws + static_cast<std::size_t>(iteration * count + i) * SwarmRules::kDrawsPerMove;
    const Vector best_m = one_lane::splat(bests[i].position_m);
    Motion motion = iteration == 0 ? Motion{best_m, {0, 0, 0}} : motions[i];
    const Vector own_m = (best_m - motion.position_m) * swarm.cognitive_coefficient;
    const Vector social_m =
        (leader_of(i, bests, count, 2 * iteration >= swarm.iterations) - motion.position_m) * swarm.social_coefficient;
    motion.velocity_m = motion.velocity_m * swarm.inertia + Vector{draws[0] * own_m.x + draws[1] * social_m.x,
                                                                   draws[2] * own_m.y + draws[3] * social_m.y,
                                                                   draws[4] * own_m.z + draws[5] * social_m.z};
    motion.position_m = motion.position_m + motion.velocity_m;
    motions[i] = motion;
    const Vector eye_m = {motion.position_m.x, motion.position_m.y,
                          std::clamp(motion.position_m.z, space.lowest_m, space.highest_m)};
    eyes[i] = {{eye_m.x, eye_m.y, eye_m.z}, is_open(space, eye_m) ? 1 : 0};
  }
}
