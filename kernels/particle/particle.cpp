#include "kernels/particle/particle.h"

#include <cstring>
#include <limits>

#include "vestige/error.h"

namespace vestige::kernels {

std::vector<std::int32_t> words_of(const DistanceField& field) {
  const std::size_t nodes = field.centimetres.size();
  if (nodes == 0 || nodes != static_cast<std::size_t>(field.size.x) * field.size.y * field.size.z ||
      nodes > std::numeric_limits<std::int32_t>::max() || !(field.spacing_m > 0))
    throw InputError("a distance field needs a value for each of its nodes");
  std::vector<std::int32_t> words(divide_up<std::size_t>(nodes, 4));
  std::memcpy(words.data(), field.centimetres.data(), nodes);
  return words;
}

void prepare_scoring(const Particles& particles, const std::vector<BeamEnd>& beams, std::vector<float>& misfits_m2) {
  const std::size_t count = particles.position_m.size();
  if (particles.cos_yaw.size() != count || particles.sin_yaw.size() != count || beams.size() > kMaxBeamEnds)
    throw InputError("each particle needs a heading, and a scan may have 2048 beams at most");
  misfits_m2.resize(count);
}

}  // namespace vestige::kernels
