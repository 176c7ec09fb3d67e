// The weights of a particle filter: how far a scan's beams end from the site, at each of many poses.
#pragma once

#include "kernels/rollout/rollout.h"

namespace vestige::kernels {

/// Poses that are turned only about the vertical.
struct Particles {
  Points position_m;
  std::vector<float> cos_yaw, sin_yaw;
};

struct BeamEnd {
  Float3 end_m;  ///< In the particle's frame.
  float weight = 1;
};

constexpr std::size_t kMaxBeamEnds = 2048;

class ParticleScorer : public Resource {
 public:
  /// For each particle the sum of weight * min(distance, `cap_m`)^2, with the distance of the field's nearest node.
  /// Allocates only when a size grows.
  virtual void score(const Particles& particles, const std::vector<BeamEnd>& beams, float cap_m,
                     std::vector<float>& misfits_m2) = 0;
};

std::unique_ptr<ParticleScorer> make_cpu_particle_scorer(const DistanceField& field);
std::unique_ptr<ParticleScorer> make_cuda_particle_scorer(const DistanceField& field);

/// A field with four nodes in each word, since vectors gather nothing smaller.
struct WordFieldView {
  Float3 first_node_m;
  float nodes_per_m;
  Int3 size;
  const std::int32_t* words;
};

std::vector<std::int32_t> words_of(const DistanceField& field);

/// Checks the sizes, and gives `misfits_m2` its own.
void prepare_scoring(const Particles& particles, const std::vector<BeamEnd>& beams, std::vector<float>& misfits_m2);

}  // namespace vestige::kernels
