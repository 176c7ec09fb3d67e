#pragma once

#include "kernels/backends/failover.h"
#include "kernels/nearest/nearest.h"
#include "kernels/particle/particle.h"
#include "kernels/rollout/rollout_setup.h"
#include "vestige/localize.h"

namespace vestige::locate {

/// The scanner's and the rangefinders' beams together. Neighbouring beams err alike, so a scan weighs as much as a few
/// dozen that are independent, however many it has.
std::vector<kernels::BeamEnd> weighted_beams(const LaserScan& scan, std::size_t most);

/// Of x, y, z and yaw.
struct PoseBelief {
  LevelPose mean;
  Eigen::Matrix4d covariance;
};

struct ScanFit {
  PoseBelief belief;
  double share = 0;  ///< Of the beams, by weight, that end on the surface. Near misses count in part.
};

/// A site as localisers use it. It serves one thread at a time.
class LocatorMap {
 public:
  /// Surfels that all have one z make a flat map, in which that z is every pose's.
  LocatorMap(std::vector<Surfel> surface, const kernels::Backend& backend);

  [[nodiscard]] const Bounds& bounds_m() const { return bounds_m_; }
  [[nodiscard]] bool is_flat() const { return bounds_m_.sizes().z() == 0; }

  /// Roughly, and never more than the truth.
  [[nodiscard]] double distance_m(const Vector3& point_m) const;

  [[nodiscard]] const std::string& gpu_fault() const { return scorer_->gpu_fault(); }

  /// Of its surfels, with normals, on the CPU.
  kernels::PointIndex& surface_index();

  /// On the device.
  const std::vector<float>& misfits_m2(const std::vector<LevelPose>& poses, const std::vector<kernels::BeamEnd>& beams,
                                       double cap_m);

  /// Point-to-plane ICP from `start`. What the scan leaves open, as along a corridor, stays with the prior.
  ScanFit fit(const std::vector<kernels::BeamEnd>& beams, const LevelPose& start, const PoseBelief& prior);

 private:
  std::vector<Surfel> surface_;
  Bounds bounds_m_;
  kernels::DistanceField field_;
  std::unique_ptr<kernels::FailoverScorer> scorer_;
  std::unique_ptr<kernels::PointIndex> index_;  // On the CPU: one scan's beams are too few for a trip to a GPU.
  bool has_normals_ = false;
  kernels::Particles particles_;
  std::vector<float> misfits_m2_;
  kernels::Points query_m_;
  kernels::Neighbours neighbours_;
};

/// For a flat map: discs that stand upright on the lines that the points form.
std::vector<Surfel> outline_of(const std::vector<Vector3>& points_m, const kernels::Backend& backend);

}  // namespace vestige::locate
