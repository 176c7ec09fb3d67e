// Where a live model of points lacks something, and how well a camera would see those positions.
#pragma once

#include "host/plan/coverage/scan_planner.h"
#include "kernels/backends/backend.h"
#include "kernels/raycast/raycast.h"

namespace vestige::plan {

/// A voxel of surface, or one of the target's box that may hold some.
struct Spot {
  Vector3 position_m;
  Vector3 normal;  ///< Zero where no surface is known.
  double area_m2;
};

/// How much one image tells of a spot: 1 if it is seen squarely from the planned distance.
struct Look {
  int spot;
  float worth;
};

/// All from the model alone. The site's own surface plays no part.
class ThinSpots {
 public:
  /// Keeps `setup`.
  ThinSpots(const ScanSetup& setup, const SlamMap& model, const kernels::Backend& backend);

  /// A sample of what is mapped, in the target's box or near it.
  [[nodiscard]] const std::vector<Spot>& mapped() const { return mapped_; }

  /// A sample of the spots without a certain point near them. The area of each is cut by the looks that it has had in
  /// vain, so what is hidden, blank or not there at all loses its pull.
  [[nodiscard]] const std::vector<Spot>& thin() const { return thin_; }

  /// For each camera, the thin spots that it frames and that the model does not hide.
  std::vector<std::vector<Look>> looks_from(const std::vector<Pose>& site_from_cameras);

  /// The solid angle of the mapped surface that a camera frames, whatever hides it.
  [[nodiscard]] double mapped_in_view_sr(const Pose& site_from_camera) const;

  /// The share of a thin spot that is expected to fill after looks of this worth in all.
  static double filled_share(double worth) { return 1 - std::exp(-worth / 4); }

  /// A look counts for each such step of a flight.
  [[nodiscard]] double look_step_m() const { return 0.15 * setup_.distance_m; }

 private:
  void add_surface(const SlamMap& model, const kernels::Backend& backend);
  void add_unexplored();
  void discount(const std::vector<TimedPose>& track);
  [[nodiscard]] double worth_of(const Spot& spot, const Pose& site_from_camera) const;

  const ScanSetup& setup_;
  double voxel_m_;
  Eigen::Array2d edge_slopes_;
  std::vector<Spot> mapped_, thin_;
  std::unique_ptr<kernels::Raycaster> raycaster_;
};

}  // namespace vestige::plan
