#include "kernels/backends/check_case.h"
#include "kernels/particle/particle.h"

namespace vestige::kernels::check {

/// Every beam ends on a node, so no rounding decides.
Outputs run_particle(const Backend& backend) {
  Dice dice;
  DistanceField field{
      .first_node_m = {-8, -8, -8}, .size = {16, 16, 16}, .centimetres = std::vector<std::uint8_t>(4096)};
  for (std::uint8_t& node : field.centimetres) node = static_cast<std::uint8_t>(dice.below(256));
  const auto on_node = [&] {
    const Int3 node = dice.voxel(5);
    return Float3{static_cast<float>(node.x), static_cast<float>(node.y), static_cast<float>(node.z)};
  };
  Particles particles{{}, std::vector<float>(150, 0), std::vector<float>(150, 1)};
  for (int i = 0; i < 150; ++i) particles.position_m.push_back(on_node());
  std::vector<BeamEnd> beams(140);
  for (BeamEnd& beam : beams) beam.end_m = on_node();
  std::vector<float> misfits_m2;
  backend.particle_scorer(field)->score(particles, beams, 2, misfits_m2);
  Outputs outputs;
  outputs.add(misfits_m2, 0.01);
  return outputs;
}

}  // namespace vestige::kernels::check
