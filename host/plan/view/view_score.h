// The worth of candidate views (Gao et al., "Take Your Best Shot", eq. 1 to 10).
#pragma once

#include "host/plan/path/viewing.h"
#include "host/plan/view/sightlines.h"
#include "kernels/gp/gp.h"
#include "kernels/runtime/random.h"
#include "kernels/shot/shot.h"

namespace vestige::plan {

/// What a search is after.
struct Wish {
  std::vector<float> wanted;  ///< For each point of the target, from 0 to 1: 0 if it is covered.
  double gain_power = 1;      ///< Above 1, missing a part costs more than the paper's score says.
  bool for_relighting = false;
};

class ViewScorer {
 public:
  ViewScorer(Sightlines& sightlines, const kernels::Backend& backend)
      : sightlines_(sightlines),
        scorer_(backend.shot_scorer()),
        gp_(backend.gp_solver({})),
        spares_waits_(backend.is_slow_to_wait_for) {}

  /// It works with a sample of the `points`, drawn mostly from those that are wanted.
  void want(const std::vector<Surfel>& points, const Wish& wish, const ViewOptions& options);

  /// Fits the GP to what the rays from a few of these positions show. `hyperparameters`, whose length is in gaps
  /// between points, is where the fit starts, and is left where it ends.
  void fit_hyperparameters(const std::vector<Vector3>& positions_m, kernels::GpHyperparameters& hyperparameters);

  /// One call of the kernel for the whole swarm. A score is the share of the target that the view would add,
  /// discounted for distortion and scale.
  std::vector<View> score(const std::vector<Vector3>& positions_m);

  /// The best position that each of a swarm of scored particles finds, the highest first.
  std::vector<Vector3> climb(std::vector<kernels::Particle> particles, const kernels::OpenSpace& space, int iterations,
                             kernels::Random& random);

 private:
  Sightlines& sightlines_;
  float gap_m_ = 1;
  std::unique_ptr<kernels::ShotScorer> scorer_;
  std::unique_ptr<kernels::GpSolver> gp_;
  bool spares_waits_;
  kernels::GpHyperparameters hyperparameters_;
  std::vector<kernels::ShotScore> scores_;
};

}  // namespace vestige::plan
