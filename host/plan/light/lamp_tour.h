#pragma once

#include "host/plan/view/view_planning.h"

namespace vestige::plan {

/// A light that is moved goes at most this many times as far from the target.
constexpr double kFarthestLampShare = 1.3;

/// Where the lamp may be while the camera hovers at a view. It keeps a reference to the planning.
class LampRules {
 public:
  LampRules(ViewPlanning& planning, const View& view);

  [[nodiscard]] bool keeps_from_camera(const Vector3& lamp_m, bool mirrored) const;

  /// Why the lamp cannot light the target from there; nothing if it can.
  [[nodiscard]] const char* objection_to(const Vector3& lamp_m) const;

  /// Whether unseen space is all that stands against it.
  [[nodiscard]] bool is_lost_to_unseen_space(const Vector3& lamp_m) const;

  /// The mirror image matters only while a photo is taken, so a leg may cross it where there is no other way.
  [[nodiscard]] std::optional<Leg> find_leg(const Vector3& from_m, const Vector3& to_m) const;

 private:
  [[nodiscard]] const char* objection_besides_room(const Vector3& lamp_m) const;

  ViewPlanning& planning_;
  View view_;
  Drone drone_;
  std::array<kernels::ViewPyramid, 2> pyramids_;
  std::vector<Surfel> in_view_;
};

struct LampTour : Route {
  std::vector<ChangedLight> changed;
  std::vector<Vector3> lost_m;  ///< The dropped lights that unseen space cost.
  int lights_asked = 0;
  double distance_m = 0;
};

/// The lamp's route from `home_m` and back, for a camera that hovers at `view`.
LampTour plan_lamp_tour(const View& view, const LampRules& rules, const Vector3& home_m, const Drone& drone,
                        const LampOptions& options, std::uint64_t seed);

/// Through the middle of what the camera frames, facing the way that it mostly faces.
Eigen::Hyperplane<double, 3> plane_of(const Target& target, const Camera& camera, const Pose& world_from_camera);

}  // namespace vestige::plan
