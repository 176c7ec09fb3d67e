// One particle a lane: its beams' ends, looked up in the distance field.

VESTIGE_HD Real node_distance_m(const WordFieldView& field, Real3 position_m) {
  const Real3 at = (position_m - splat(field.first_node_m)) * field.nodes_per_m;
  const auto nearest = [](Real coordinate, int size) {
    return truncate_to_int(clamp(coordinate + 0.5f, 0.0f, static_cast<float>(size - 1)));
  };
  const Int node = (nearest(at.z, field.size.z) * field.size.y + nearest(at.y, field.size.y)) * field.size.x +
                   nearest(at.x, field.size.x);
  const Int word = gather(field.words, node >> 2);
  const Int half = select((node & 2) == 0, word, word >> 16);
  return to_real(select((node & 1) == 0, half, half >> 8) & 255) * 0.01f;
}

VESTIGE_HD Real particle_misfit_m2(const WordFieldView& field, Real3 position_m, Real cos_yaw, Real sin_yaw,
                                   const BeamEnd* beams, int count, float cap_m) {
  Real sum_m2 = 0.0f;
  for (int i = 0; i < count; ++i) {
    const Float3 end_m = beams[i].end_m;
    const Real3 turned_m{cos_yaw * end_m.x - sin_yaw * end_m.y, sin_yaw * end_m.x + cos_yaw * end_m.y, end_m.z};
    const Real distance_m = min(node_distance_m(field, position_m + turned_m), Real(cap_m));
    sum_m2 = sum_m2 + distance_m * distance_m * beams[i].weight;
  }
  return sum_m2;
}
