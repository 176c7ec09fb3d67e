// Next-best-view planning in a site whose obstacles are found on the way.
#pragma once

#include "vestige/depth_frame.h"
#include "vestige/planning.h"

namespace [[gnu::visibility("default")]] vestige {

/// Follow `path_m`, which begins where the vehicle is; take the photo, if any; then sense depth towards `look_at_m`.
struct ExplorerOrder {
  std::vector<Vector3> path_m;
  std::optional<Pose> world_from_photo;
  Vector3 look_at_m = Vector3::Zero();
};

/// Feed it a depth frame after each order, until there is no order. The vehicle is then back at its start, unless
/// `trouble` says why not. It serves one thread at a time.
class Explorer {
 public:
  /// `known` holds the target, and whatever else is known to be there. Throws InputError.
  Explorer(const Site& known, const PhotoTarget& target, const PlanOptions& options, const DepthSensorOptions& sensor,
           const Context& context);

  std::optional<ExplorerOrder> next();

  /// Throws InputError unless it has a distance for each pixel.
  void observe(const DepthFrame& frame);

  [[nodiscard]] std::string trouble() const;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

struct ExplorationOptions {
  DepthSensorOptions sensor;
  bool knows_site = false;  ///< Otherwise the explorer starts with nothing but the target.
  Mesh obstacles;           ///< What is there besides the site, and is never known beforehand.
};

/// Runs an explorer with a perfect depth camera, on a vehicle that has no dynamics.
ViewPlan simulate_exploration(const Site& site, const PhotoTarget& target, const PlanOptions& options,
                              const ExplorationOptions& exploration, const Context& context);

}  // namespace vestige
