// One sampled flight a lane: its noise, its dynamics and its cost (Kratky et al. 2020, eq. 11 to 15).

VESTIGE_HD Int mix_bits(Int bits) {
  bits = wrapping_mul(bits ^ shift_in_zeros(bits, 16), 0x7feb352d);
  bits = wrapping_mul(bits ^ shift_in_zeros(bits, 15), static_cast<std::int32_t>(0x846ca68bU));
  return bits ^ shift_in_zeros(bits, 16);
}

/// Three uniform numbers of variance 1. They depend only on the seed, the sample and the step, so every back end and
/// every thread count draws the same.
VESTIGE_HD Real3 white_noise(std::int32_t seed, Int sample, int step) {
  const Int bits = mix_bits(((sample << 10) | step) ^ mix_bits(Int(seed)));
  const auto uniform = [](Int ten_bits) { return (to_real(ten_bits & 1023) - 511.5f) * (3.4641016f / 1024); };
  return {uniform(bits), uniform(bits >> 10), uniform(bits >> 20)};
}

/// From 1/64 to 1 by turns: small noise refines a good sequence, and large noise finds another. None for sample 0.
VESTIGE_HD Real noise_share(Int sample) {
  const Real eighths = to_real((sample & 7) + 1) * 0.125f;
  return select(sample == 0, Real(0.0f), eighths * eighths);
}

VESTIGE_HD Real3 limit_norm(Real3 vector, Real limit) {
  const Real square = squared_norm(vector);
  return vector * select(square <= limit * limit, Real(1.0f), limit * inverse_sqrt(square));
}

VESTIGE_HD Real obstacle_distance_m(const PackedFieldView& field, Real3 position_m) {
  const Real3 at = (position_m - splat(field.first_node_m)) * field.nodes_per_m;
  const auto split = [](Real coordinate, int size, Real& fraction) {
    const Real inside = clamp(coordinate, 0.0f, static_cast<float>(size - 1));
    const Int node = round_to_int(min(inside - 0.5f, Real(static_cast<float>(size - 2))));  // A tie may go either way.
    fraction = inside - to_real(node);
    return node;
  };
  Real3 t{0.0f, 0.0f, 0.0f};
  const Int x = split(at.x, field.size.x, t.x);
  const Int y = split(at.y, field.size.y, t.y);
  const Int z = split(at.z, field.size.z, t.z);
  const auto bilinear = [&](Int square) {
    return lerp(lerp(to_real(square & 255), to_real((square >> 8) & 255), t.x),
                lerp(to_real((square >> 16) & 255), to_real(shift_in_zeros(square, 24)), t.x), t.y);
  };
  const Int below = (z * field.size.y + y) * field.size.x + x;
  const Int above = below + field.size.x * field.size.y;
  return lerp(bilinear(gather(field.squares, below)), bilinear(gather(field.squares, above)), t.z) * 0.01f;
}

/// Signed, unlike the paper's eq. 14, which gives a lamp inside the view a positive distance.
VESTIGE_HD Real view_distance_m(const ViewPyramid& pyramid, Real3 position_m) {
  const Real3 offset = position_m - splat(pyramid.apex_m);
  const Real ahead = dot(offset, splat(pyramid.forward));
  const Real depth = pyramid.mirrored ? abs(ahead) : ahead;
  return max(abs(dot(offset, splat(pyramid.right))) * pyramid.cos_half_width - depth * pyramid.sin_half_width,
             abs(dot(offset, splat(pyramid.down))) * pyramid.cos_half_height - depth * pyramid.sin_half_height);
}

VESTIGE_HD Real drone_distance_m(const RolloutProblem& problem, Real3 position_m) {
  const Real3 offset = position_m - splat(problem.other_drone_m);
  return sqrt(squared_norm(Real3{offset.x, offset.y, max(abs(offset.z) - problem.downwash_m, Real(0.0f))}));
}

VESTIGE_HD Real movers_distance_m(const RolloutProblem& problem, Real3 position_m, float time_s) {
  Real least_m = 1e6f;
  VESTIGE_UNROLL
  for (int i = 0; i < kMostMovers; ++i) {
    if (i >= problem.mover_count) continue;
    const Mover& mover = problem.movers[i];
    const Real3 offset = position_m - splat(mover.position_m) - splat(mover.velocity_mps) * time_s;
    const Real3 from_axis{offset.x, offset.y, max(abs(offset.z) - mover.half_height_m, Real(0.0f))};
    least_m = min(least_m, sqrt(squared_norm(from_axis)) - mover.radius_m);
  }
  return least_m - problem.spread_mps * time_s;
}

/// Calls `visit(zone, distance)` for each zone that is switched on. `distance` takes a position and the number of the
/// step that ends there, and gives metres.
template <class Visit>
VESTIGE_HD void for_each_keep_out(const RolloutProblem& problem, const PackedFieldView& field, Visit visit) {
  if (problem.obstacles.weight > 0)
    visit(problem.obstacles, [&](Real3 position_m, int /*step*/) { return obstacle_distance_m(field, position_m); });
  if (problem.other_drone.weight > 0)
    visit(problem.other_drone, [&](Real3 position_m, int /*step*/) { return drone_distance_m(problem, position_m); });
  if (problem.view.weight > 0)
    visit(problem.view, [&](Real3 position_m, int /*step*/) { return view_distance_m(problem.pyramid, position_m); });
  if (problem.live.weight > 0)
    visit(problem.live,
          [&](Real3 position_m, int /*step*/) { return obstacle_distance_m(problem.live_field, position_m); });
  if (problem.moving.weight > 0)
    visit(problem.moving, [&](Real3 position_m, int step) {
      return movers_distance_m(problem, position_m, static_cast<float>(step + 1) * problem.step_s);
    });
}

/// Eq. 13, except that it keeps growing inside `avoid_m`, where the paper's falls back to 0.
VESTIGE_HD Real barrier_cost(const KeepOut& zone, Real distance_m) {
  const Real ratio = max(zone.detect_m - distance_m, Real(0.0f)) /
                     max(distance_m - zone.avoid_m, Real(0.02f * (zone.detect_m - zone.avoid_m)));
  return ratio * ratio * zone.weight;
}

struct Flight {
  Real3 position_m, velocity_mps, control_mps2;
  Real speed_limit_mps;  // A vehicle that starts too fast may not speed up, but cannot be made to slow at once.

  VESTIGE_HD explicit Flight(const RolloutProblem& problem)
      : position_m(splat(problem.position_m)),
        velocity_mps(splat(problem.velocity_mps)),
        control_mps2(splat(problem.last_control_mps2)),
        speed_limit_mps(max(sqrt(squared_norm(velocity_mps)), Real(problem.max_speed_mps))) {}

  /// Flies one step with as much of `wanted_mps2`, which is within its limit, as that of the speed allows.
  VESTIGE_HD void advance(const RolloutProblem& problem, Real3 wanted_mps2) {
    const Real3 next_mps = limit_norm(velocity_mps + wanted_mps2 * problem.step_s, speed_limit_mps);
    control_mps2 = (next_mps - velocity_mps) * (1.0f / problem.step_s);
    position_m = position_m + (velocity_mps + next_mps) * (0.5f * problem.step_s);
    velocity_mps = next_mps;
  }
};

/// A flight with its own noise. The hazards' cost is left to the caller, since no later step waits for it.
struct Sample {
  Int number;
  Real amplitude_mps2;
  float renewal;
  Flight flight;
  Real3 noise{0.0f, 0.0f, 0.0f};

  VESTIGE_HD Sample(const RolloutProblem& problem, Int sample)
      : number(sample),
        amplitude_mps2(noise_share(sample) * problem.noise_mps2),
        renewal(sqrtf(1 - problem.noise_memory * problem.noise_memory)),
        flight(problem) {}

  /// Once for each step, in order.
  VESTIGE_HD Real3 draw_control_mps2(const RolloutProblem& problem, Float3 nominal_mps2, int step) {
    noise = noise * problem.noise_memory + white_noise(problem.seed, number, step) * renewal;
    return limit_norm(splat(nominal_mps2) + noise * amplitude_mps2, problem.max_acceleration_mps2);
  }

  /// Returns the cost of tracking and effort. The control's x, y and z go to `control`, `stride` floats apart.
  VESTIGE_HD Real fly_step(const RolloutProblem& problem, Real3 drawn_mps2, Float3 reference_m, float* control,
                           std::size_t stride) {
    const Real3 previous_mps2 = flight.control_mps2;
    flight.advance(problem, drawn_mps2);
    store(flight.control_mps2.x, control);
    store(flight.control_mps2.y, control + stride);
    store(flight.control_mps2.z, control + 2 * stride);
    return squared_norm(flight.position_m - splat(reference_m)) * problem.tracking_weight +
           squared_norm(flight.control_mps2 - previous_mps2) * problem.effort_weight;
  }
};

VESTIGE_HD Real sample_weight(const RolloutProblem& problem, Real cost, float least_cost) {
  return power_of_two(max((least_cost - cost) * (1.44269504f / problem.temperature), Real(-60.0f)));
}
