// Particle swarm optimisation (Gao et al., eq. 11 and 12), with a whole swarm scored in one call.
#pragma once

#include <Eigen/Core>
#include <functional>
#include <vector>

#include "kernels/runtime/random.h"

namespace vestige::plan {

struct SwarmOptions {
  int iterations = 30;
  double inertia = 0.6;
  double own_pull = 1.5;
  double swarm_pull = 1.5;
};

struct SwarmBest {
  Eigen::VectorXd position;
  double score = 0;
};

/// Takes one particle a column, and returns each one's score.
using SwarmScores = std::function<std::vector<double>(const Eigen::MatrixXd& particles)>;

/// Looks for the highest score, starting from one or more `particles`.
SwarmBest maximize(Eigen::MatrixXd particles, const SwarmScores& scores_of, const SwarmOptions& options,
                   kernels::Random& random);

}  // namespace vestige::plan
