#include "kernels/backends/check_case.h"
#include "kernels/gp/gp.h"

namespace vestige::kernels::check {

Outputs run_gp(const Backend& backend) {
  Dice dice;
  Points query;
  for (int i = 0; i < 150; ++i) query.push_back(dice.point(1));
  GpSwarm swarm;
  for (const int samples : {70, 0, 140}) {
    for (int i = 0; i < samples; ++i) swarm.add_sample(dice.point(1), static_cast<float>(dice.below(2)));
    swarm.end_view();
  }
  std::vector<float> means;
  const auto solver = backend.gp_solver(query);
  solver->posterior_means(swarm, {.length_m = 0.4f, .signal = 1, .noise = 0.2f}, means);
  Outputs outputs;
  outputs.add(means, 2e-3);
  const GpEvidence evidence = solver->weigh(swarm, {{0.3f, 1, 0.3f}})[0];
  outputs.add(std::array{evidence.log_determinant, evidence.misfit}, 0.1);
  return outputs;
}

}  // namespace vestige::kernels::check
