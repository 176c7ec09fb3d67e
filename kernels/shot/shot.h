// The score of a whole swarm of camera positions (Gao et al., "Take Your Best Shot", eq. 1 to 10 and 13): sparse rays,
// a GP between them, the best aim, and the discounts.
#pragma once

#include "kernels/gp/gp.h"
#include "kernels/raycast/raycast.h"
#include "kernels/shot/open_space.h"

namespace vestige::kernels {

/// Eq. 13.
struct ShotUtility {
  float floor = 1, range = 0, steepness = 0, shift = 0;
};

/// A rise is the z of a unit direction.
struct ShotRules {
  static constexpr int kMostRays = 128;

  int rays = kMostRays;
  float min_distance_m = 0, max_distance_m = 1e9f;
  float least_cosine = 0;
  float least_point_rise = -1, most_point_rise = 1;
  float least_aim_rise = -1, most_aim_rise = 1;
  float edge_x = 1, edge_y = 1;  ///< x / z and y / z at the image's edges.
  float wanted_fill = 1, squareness = 0, gain_power = 1;
  ShotUtility distortion, too_small, too_large;
  bool in_2d = false;
  /// Only the fuller direction's scale counts, so that a long target is taken whole, and facing the surface counts for
  /// much, so that a lamp has room on every side.
  bool for_relighting = false;
};

/// Rays go to the first points that face the camera, so any first few should be spread evenly.
struct ShotTarget {
  Points position_m, normal;
  std::vector<float> wanted;       ///< The share of the target that it stands for; 0 if it is covered.
  std::vector<float> thickness_m;  ///< How far before its surface the voxels may reach.
  std::vector<std::uint8_t> is_two_sided;
};

/// All but `forward` is 0 where nothing that is wanted can be seen, or the camera is too near.
struct ShotScore {
  Float3 forward{1, 0, 0};
  float depth_m = 0;  ///< Of the target, along `forward`.
  float score = 0, gain = 0, distortion = 0, scale = 0;
};

struct Particle {
  Float3 position_m;
  float score = 0;
};

/// Particle swarm optimisation (eq. 11 and 12).
struct SwarmRules {
  static constexpr int kDrawsPerMove = 6;

  int iterations = 30;
  float inertia = 0.6f, cognitive_coefficient = 1.5f, social_coefficient = 1.5f;
};

class ShotScorer : public Resource {
 public:
  /// It keeps its memory from one target to the next. Throws InputError for lists of different lengths, or a number of
  /// rays that does not fit.
  virtual void set_target(const ShotTarget& target, const ShotRules& rules) = 0;

  /// One trip to the device. `scene` is of the same back end.
  virtual void score(Raycaster& scene, const Points& positions_m, const GpHyperparameters& hyperparameters,
                     std::vector<ShotScore>& scores) = 0;

  /// Moves scored particles to the best positions that they find, also in one trip. `draws` has kDrawsPerMove numbers
  /// from 0 to 1 for each particle of each iteration.
  virtual void climb(Raycaster& scene, const OpenSpace& space, const SwarmRules& swarm, const std::vector<float>& draws,
                     const GpHyperparameters& hyperparameters, std::vector<Particle>& particles) = 0;

  /// What the last `score` gave the GP: each ray's departure from its view's mean. A view whose rays agree, or reach
  /// all its points, has none.
  virtual GpSwarm last_samples() = 0;
};

void check_shot_setup(const ShotTarget& target, const ShotRules& rules);

std::unique_ptr<ShotScorer> make_cpu_shot_scorer();
std::unique_ptr<ShotScorer> make_cuda_shot_scorer();

}  // namespace vestige::kernels
