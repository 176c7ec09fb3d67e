// The worth of candidate views (Gao et al., "Take Your Best Shot", eq. 1 to 10).
#pragma once

#include "host/plan/framing.h"
#include "host/plan/sightlines.h"

namespace vestige::plan {

/// What a search is after.
struct Wish {
  std::vector<float> wanted;  ///< For each point of the target, from 0 to 1: 0 if it is covered.
  double gain_power = 1;      ///< Above 1, missing a part costs more than the paper's score says.
  bool for_relighting = false;
};

class ViewScorer {
 public:
  /// It works with a sample of the `points`, drawn mostly from those that are wanted.
  ViewScorer(const std::vector<Surfel>& points, const Wish& wish, const ViewOptions& options, Sightlines& sightlines,
             const kernels::Backend& backend);

  /// Fits the GP to what the rays from a few of these places show. `lesson`, whose length is in gaps between points,
  /// is where the fit starts, and is left where it ends.
  void learn_from(const std::vector<Vector3>& positions_m, kernels::GpHyperparameters& lesson);

  /// One ray cast and one GP call for the whole swarm. A score is the share of the target that the view would add,
  /// discounted for distortion and scale.
  std::vector<View> score(const std::vector<Vector3>& positions_m);

 private:
  [[nodiscard]] std::size_t rays_of(std::size_t view) const;
  void find_glimpses(const Vector3& position_m, std::vector<Glimpse>& glimpses) const;
  void cast_rays(const std::vector<Vector3>& positions_m);

  ViewOptions options_;
  double gain_power_;
  bool for_relighting_;
  Sightlines& sightlines_;
  std::vector<Surfel> points_;  // Any first few are spread evenly.
  std::vector<float> shares_;
  float gap_m_ = 1;
  std::unique_ptr<kernels::GpSolver> gp_;
  kernels::GpHyperparameters hyperparameters_;
  std::vector<std::vector<Glimpse>> glimpses_;
  std::vector<Sight> sights_;
  kernels::GpSwarm swarm_;
  std::vector<float> priors_, means_;
};

}  // namespace vestige::plan
