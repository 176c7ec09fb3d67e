// Particle swarm optimisation (Gao et al., eq. 11 and 12), with a whole swarm scored in one call.
#pragma once

#include <functional>

#include "kernels/runtime/random.h"
#include "vestige/geometry.h"

namespace vestige::plan {

struct SwarmOptions {
  int iterations = 30;
  double inertia = 0.6;
  double cognitive_coefficient = 1.5;
  double social_coefficient = 1.5;
};

struct Particle {
  Vector3 position;
  double score = 0;
};

using SwarmScores = std::function<std::vector<double>(const std::vector<Vector3>& positions)>;

/// Looks for the highest score, starting from scored `particles`. Returns the best position of each, the highest first.
std::vector<Particle> maximize(std::vector<Particle> particles, const SwarmScores& scores_of,
                               const SwarmOptions& options, kernels::Random& random);

}  // namespace vestige::plan
