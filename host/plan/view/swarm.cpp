#include "host/plan/view/swarm.h"

#include <algorithm>

namespace vestige::plan {
namespace {

/// The best of the `count` that are nearest to `position`.
Vector3 leader_near(const Vector3& place, std::vector<Particle> bests, std::size_t count) {
  std::ranges::stable_sort(bests, {}, [&](const Particle& best) { return (best.position - place).squaredNorm(); });
  bests.resize(std::min(count, bests.size()));
  return std::ranges::max(bests, {}, &Particle::score).position;
}

}  // namespace

std::vector<Particle> maximize(std::vector<Particle> particles, const SwarmScores& scores_of,
                               const SwarmOptions& options, kernels::Random& random) {
  constexpr std::size_t kNeighbours = 4;
  std::vector<Particle>& bests = particles;
  std::vector<Vector3> positions(bests.size());
  std::ranges::transform(bests, positions.begin(), &Particle::position);
  std::vector<Vector3> velocities(bests.size(), Vector3::Zero());
  for (int iteration = 0; iteration < options.iterations; ++iteration) {
    // At first each follows its neighbours, so that several peaks are climbed before one is chosen.
    const std::size_t heard = 2 * iteration < options.iterations ? kNeighbours : bests.size();
    for (std::size_t i = 0; i < bests.size(); ++i) {
      const Vector3 leader = leader_near(bests[i].position, bests, heard);
      for (int axis = 0; axis < 3; ++axis) {
        const double own =
            random.uniform() * options.cognitive_coefficient * (bests[i].position[axis] - positions[i][axis]);
        const double swarm = random.uniform() * options.social_coefficient * (leader[axis] - positions[i][axis]);
        velocities[i][axis] = options.inertia * velocities[i][axis] + own + swarm;
      }
      positions[i] += velocities[i];
    }
    const std::vector<double> scores = scores_of(positions);
    for (std::size_t i = 0; i < bests.size(); ++i) {
      if (scores[i] > bests[i].score) bests[i] = {positions[i], scores[i]};
    }
  }
  std::ranges::stable_sort(bests, std::greater(), &Particle::score);
  return particles;
}

}  // namespace vestige::plan
