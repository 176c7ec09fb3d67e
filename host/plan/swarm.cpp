#include "host/plan/swarm.h"

namespace vestige::plan {

SwarmBest maximize(Eigen::MatrixXd particles, const SwarmScores& scores_of, const SwarmOptions& options,
                   kernels::Random& random) {
  Eigen::MatrixXd velocities = Eigen::MatrixXd::Zero(particles.rows(), particles.cols());
  Eigen::MatrixXd own_best = particles;
  Eigen::VectorXd own_best_score = Eigen::VectorXd::Constant(particles.cols(), -INFINITY);
  Eigen::Index leader = 0;
  for (int iteration = 0; iteration < options.iterations; ++iteration) {
    const std::vector<double> scores = scores_of(particles);
    for (Eigen::Index i = 0; i < particles.cols(); ++i) {
      if (!(scores[i] > own_best_score[i])) continue;
      own_best_score[i] = scores[i];
      own_best.col(i) = particles.col(i);
    }
    own_best_score.maxCoeff(&leader);
    for (Eigen::Index i = 0; i < particles.cols(); ++i) {
      for (Eigen::Index axis = 0; axis < particles.rows(); ++axis) {
        const double own = random.uniform() * options.own_pull * (own_best(axis, i) - particles(axis, i));
        const double swarm = random.uniform() * options.swarm_pull * (own_best(axis, leader) - particles(axis, i));
        velocities(axis, i) = options.inertia * velocities(axis, i) + own + swarm;
      }
    }
    particles += velocities;
  }
  return {own_best.col(leader), own_best_score[leader]};
}

}  // namespace vestige::plan
