#include "host/plan/lamp_tour.h"

#include <algorithm>

#include "host/plan/viewing.h"
#include "kernels/runtime/eigen.h"

namespace vestige::plan {
namespace {

/// Where the lamp may be while the camera hovers.
class LampRules {
 public:
  LampRules(const View& view, const Camera& camera, const Target& target, const Airspace& airspace,
            Sightlines& sightlines, const Drone& drone)
      : world_from_camera_(view.pose()),
        pyramids_{pyramid_of(camera, world_from_camera_, false), pyramid_of(camera, world_from_camera_, true)},
        airspace_(airspace),
        sightlines_(sightlines),
        drone_(drone) {
    constexpr std::size_t kEnoughPoints = 200;
    const std::vector<Surfel> sample = target.sample(kEnoughPoints);
    const std::vector<bool> open = sightlines.open_from(view.position_m, sample);
    for (std::size_t i = 0; i < sample.size(); ++i) {
      if (!open[i] || !Picture(camera, world_from_camera_).frames(sample[i])) continue;
      pictured_.push_back(
          {sample[i].position_m, normal_seen_from(sample[i], view.position_m), sample[i].radius_m, true});
    }
  }

  [[nodiscard]] bool keeps_from_camera(const Vector3& lamp_m, bool mirrored) const {
    return (lamp_m - world_from_camera_.translation()).norm() >= drone_.planned_separation_m() &&
           kernels::distance_to_view_m(pyramids_[mirrored ? 1 : 0], kernels::to_float3(lamp_m)) >=
               drone_.planned_clearance_m();
  }

  /// Why the lamp cannot light the target from there; nothing if it can.
  const char* objection_to(const Vector3& lamp_m) {
    constexpr double kLeastLitShare = 0.5;
    if (!airspace_.is_reachable(lamp_m)) return "too near an obstacle, or out of reach";
    if (!keeps_from_camera(lamp_m, true)) return "in or behind the camera's view";
    if (sightlines_.share_open_from(lamp_m, pictured_) < kLeastLitShare) return "the target is in shadow from there";
    return nullptr;
  }

  /// The mirror image matters only while a photo is taken, so a leg may cross it where there is no other way.
  [[nodiscard]] std::optional<Leg> find_leg(const Vector3& from_m, const Vector3& to_m) const {
    for (const bool mirrored : {true, false}) {
      auto path_m =
          airspace_.find_path(from_m, to_m, [&](const Vector3& at_m) { return keeps_from_camera(at_m, mirrored); });
      if (path_m) return Leg{std::move(*path_m), mirrored};
    }
    return std::nullopt;
  }

 private:
  Pose world_from_camera_;
  std::array<kernels::ViewPyramid, 2> pyramids_;
  const Airspace& airspace_;
  Sightlines& sightlines_;
  const Drone& drone_;
  std::vector<Surfel> pictured_;
};

}  // namespace

LampTour plan_lamp_tour(const View& view, const Camera& camera, const Target& target, const Vector3& start_m,
                        const Airspace& airspace, Sightlines& sightlines, const Drone& drone,
                        const LampOptions& options) {
  constexpr std::array kDistanceShares = {1.0, 0.85, 1.15, 0.7, 1.3, 0.55};
  constexpr double kHomeReachM = 30;
  LampRules rules(view, camera, target, airspace, sightlines, drone);
  const std::optional<Vector3> home_m = airspace.nearest_clear(start_m, kHomeReachM, [&](const Vector3& at_m) {
    return rules.keeps_from_camera(at_m, false) && airspace.is_reachable(at_m);
  });
  LampTour tour;
  if (!home_m) return tour;

  // From any nearer, a lamp that keeps clear of the wall could not light it at a grazing angle.
  const double distance_m =
      options.distance_m.value_or(std::max((view.position_m - view.aim_m).norm(), 4 * drone.planned_clearance_m()));
  const Eigen::Matrix3d to_lights = lights_from_world(view.pose());
  Vector3 lamp_m = *home_m;
  for (const Vector3& light : sppa_order(sppa_rows(options.cap), to_lights * (lamp_m - view.aim_m) / distance_m)) {
    const auto at_share = [&](double share) -> Vector3 {
      return view.aim_m + to_lights.transpose() * light * (share * distance_m);
    };
    const auto* share =
        std::ranges::find_if(kDistanceShares, [&](double s) { return rules.objection_to(at_share(s)) == nullptr; });
    std::optional<Leg> leg = share != kDistanceShares.end() ? rules.find_leg(lamp_m, at_share(*share)) : std::nullopt;
    if (!leg) {
      tour.dropped.push_back(
          {at_share(1), share == kDistanceShares.end() ? rules.objection_to(at_share(1)) : "no safe path leads there"});
      continue;
    }
    tour.moved += *share != 1 ? 1 : 0;
    lamp_m = leg->path_m.back();
    tour.legs.push_back(std::move(*leg));
  }
  tour.way_home = rules.find_leg(lamp_m, *home_m).value_or(Leg{{lamp_m}});
  return tour;
}

}  // namespace vestige::plan
