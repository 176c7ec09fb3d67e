// Model predictive path integral (MPPI) control of one drone's position.
#pragma once

#include "vestige/live_map.h"
#include "vestige/vehicle.h"

namespace [[gnu::visibility("default")]] vestige {

/// An upright capsule that is expected to keep its velocity, such as a person.
struct MovingObstacle {
  Vector3 position_m = Vector3::Zero();  ///< Of its middle.
  Vector3 velocity_mps = Vector3::Zero();
  double radius_m = 0.3;
  double half_height_m = 0.6;  ///< Of its axis, which its round ends reach beyond.
};

/// What is not in the site.
struct Hazards {
  /// Another drone's, which this one must keep out of.
  struct CameraView {
    Camera camera;
    Pose world_from_camera = Pose::Identity();
    bool with_mirror_image = false;  ///< Behind the camera too, from where a lamp would cast its shadow.
  };

  std::optional<Vector3> other_drone_m;  ///< Neither may come into the downwash of the other.
  std::optional<CameraView> view;
  std::vector<MovingObstacle> movers{};  ///< The nearest four count.
  const LiveMap* live_map = nullptr;     ///< What its sensors hold for occupied is kept from, as the site is.
};

struct ControllerOptions {
  std::optional<Bounds> region_m;  ///< The drone stays in it. Otherwise the whole site, whose clearances are coarser.
  bool assumes_free = false;       ///< Space that no beam crossed may be flown in.
  double beam_gap_m = 0.3;         ///< Otherwise every cube of this size that no beam has crossed is an obstacle.
};

/// It plans for a point mass, which the vehicle's own controller follows. It serves one thread at a time, and is not
/// stopped by cancelling its context.
class Controller {
 public:
  static constexpr double kPeriodS = 0.1;

  /// Throws InputError.
  Controller(const Site& site, const Drone& drone, const Context& context) : Controller(site, drone, {}, context) {}
  Controller(const Site& site, const Drone& drone, const ControllerOptions& options, const Context& context);

  /// From now on it follows `path_m`, and then hovers at its end. Until the first call it hovers where it is.
  void follow(const std::vector<Vector3>& path_m, double speed_mps = INFINITY);

  /// The motion for the next period, from the drone's position and velocity. If nothing that it tries keeps the least
  /// distances, the drone brakes and holds. Throws InputError for a state that is not finite.
  Motion step(const Motion& state, const Hazards& hazards = {});

  /// If the GPU fails, the CPU takes over within the same call, and this says why. Otherwise it is empty.
  [[nodiscard]] std::string gpu_fault() const;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace vestige
