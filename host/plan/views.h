#pragma once

#include "host/plan/airspace.h"
#include "host/plan/swarm.h"
#include "host/plan/view_score.h"

namespace vestige::plan {

struct ViewOptions {
  Camera camera;
  double min_distance_m = 1;  ///< From the camera to what it aims at.
  double max_distance_m = 12;
  int max_views = 12;
  bool first_is_for_relighting = false;
  int particles = 32;
  SwarmOptions swarm;
  ScoreOptions score;
};

struct View {
  Vector3 position_m;
  Vector3 aim_m;
  double score = 0;
};

/// The best view, then the best for what is left, and so on until the target is covered or no reachable view adds
/// to it. Empty if nothing of it can be seen.
std::vector<View> choose_views(const Target& target, const Airspace& airspace, Sightlines& sightlines,
                               const ViewOptions& options, const kernels::Backend& backend, std::uint64_t seed);

}  // namespace vestige::plan
