// The worth of a candidate view (Gao et al., "Take Your Best Shot", eq. 1 to 10 and 13).
#pragma once

#include "host/plan/sightlines.h"

namespace vestige::plan {

/// Eq. 13.
struct Utility {
  double floor, range, steepness, shift;

  [[nodiscard]] double operator()(double x) const { return floor + range / (1 + std::exp(steepness * (x + shift))); }
};

/// The defaults are the paper's.
struct ScoreOptions {
  double wanted_fill = 0.8;  ///< Beta.
  Utility distortion{0.3, 0.7, 20, -0.75};
  Utility too_small{0, 1, -20, -0.5};
  Utility too_large{0, 1, 30, -1};
  /// For the one view of a relightable image: only the fuller direction's scale counts, so that a long target is taken
  /// whole, and facing the surface squarely counts, so that the lamp has room on every side.
  bool whole_and_square = false;
};

class ViewScorer {
 public:
  /// `points` stand for the target's surface.
  ViewScorer(const Target& target, std::vector<Surfel> points, const Camera& camera, Sightlines& sightlines,
             const kernels::Backend& backend);

  /// One ray cast and one GP call for the whole swarm. A score is the share of the target that the view would add,
  /// discounted for distortion and scale.
  std::vector<double> score(const std::vector<Pose>& world_from_cameras, const ScoreOptions& options);

  /// Marks what a view sees, by a ray to every point and not by the GP. Returns false, and marks nothing, if less
  /// than `least_gain` of the target would be new.
  bool cover(const Pose& world_from_camera, double least_gain);

  [[nodiscard]] double coverage() const;
  [[nodiscard]] std::vector<Surfel> uncovered() const;

 private:
  static constexpr int kRaysPerSide = 16;
  static constexpr std::size_t kRaysPerView = std::size_t{kRaysPerSide} * kRaysPerSide;

  void add_rays(const Pose& world_from_camera);
  void add_samples(std::size_t view);
  [[nodiscard]] Vector3 hit_m(std::size_t ray) const;
  [[nodiscard]] double discount(std::size_t view, const Pose& world_from_camera, const ScoreOptions& options) const;
  [[nodiscard]] double gain(std::size_t view, const Pose& world_from_camera, const ScoreOptions& options) const;

  std::vector<Surfel> points_;
  std::vector<bool> covered_;
  Pose box_from_world_;
  Bounds extent_m_;  // Of the points, in the box's frame.
  Camera camera_;
  Sightlines& sightlines_;
  std::unique_ptr<kernels::GpSolver> gp_;
  kernels::GpHyperparameters hyperparameters_;
  kernels::Rays rays_;
  kernels::RayHits hits_;
  kernels::GpSwarm swarm_;
  std::vector<float> means_;
};

}  // namespace vestige::plan
