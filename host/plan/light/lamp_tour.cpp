#include "host/plan/light/lamp_tour.h"

#include <algorithm>

#include "host/plan/light/light_order.h"
#include "host/plan/path/viewing.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/median.h"

namespace vestige::plan {
namespace {

/// Where the lamp may be while the camera hovers.
class LampRules {
 public:
  LampRules(const View& view, const Camera& camera, const Target& target, const Airspace& airspace,
            Sightlines& sightlines, const Drone& drone)
      : aim_m_(view.aim_m),
        pyramids_{pyramid_of(camera, view.pose(), false), pyramid_of(camera, view.pose(), true)},
        airspace_(airspace),
        sightlines_(sightlines),
        drone_(drone) {
    constexpr std::size_t kEnoughPoints = 200;
    const std::vector<Surfel> sample = target.sample(kEnoughPoints);
    const std::vector<bool> open = sightlines.open_from(view.position_m, sample);
    const Frustum frustum(camera, view.pose());
    for (std::size_t i = 0; i < sample.size(); ++i) {
      if (!open[i] || !frustum.frames(sample[i])) continue;
      in_view_.push_back(
          {sample[i].position_m, normal_seen_from(sample[i], view.position_m), sample[i].radius_m, true});
    }
  }

  [[nodiscard]] bool keeps_from_camera(const Vector3& lamp_m, bool mirrored) const {
    const kernels::ViewPyramid& pyramid = pyramids_[mirrored ? 1 : 0];
    return (lamp_m - kernels::to_vector(pyramid.apex_m)).norm() >= drone_.planned_separation_m() &&
           kernels::distance_to_view_m(pyramid, kernels::to_float3(lamp_m)) >= drone_.planned_clearance_m();
  }

  /// Why the lamp cannot light the target from there; nothing if it can.
  const char* objection_to(const Vector3& lamp_m) {
    constexpr double kLeastLitShare = 0.5;
    if (!airspace_.is_reachable(lamp_m)) return "too near an obstacle, or out of reach";
    if (!keeps_from_camera(lamp_m, true)) return "in or behind the camera's view";
    if (sightlines_.share_open_from(lamp_m, in_view_) < kLeastLitShare) return "the target is in shadow from there";
    return nullptr;
  }

  /// The mirror image matters only while a photo is taken, so a leg may cross it where there is no other way.
  [[nodiscard]] std::optional<Leg> find_leg(const Vector3& from_m, const Vector3& to_m) const {
    for (const bool mirrored : {true, false}) {
      auto path_m =
          airspace_.find_path(from_m, to_m, [&](const Vector3& at_m) { return keeps_from_camera(at_m, mirrored); });
      if (path_m) return Leg{std::move(*path_m), mirrored, aim_m_};
    }
    return std::nullopt;
  }

 private:
  Vector3 aim_m_;
  std::array<kernels::ViewPyramid, 2> pyramids_;
  const Airspace& airspace_;
  Sightlines& sightlines_;
  const Drone& drone_;
  std::vector<Surfel> in_view_;
};

/// The median angle from a light to its nearest.
double usual_gap_rad(const std::vector<Vector3>& lights) {
  std::vector<double> gaps_rad(lights.size(), radians(90));
  for (std::size_t i = 0; i < lights.size(); ++i) {
    for (std::size_t other = 0; other < lights.size(); ++other) {
      if (other != i) gaps_rad[i] = std::min(gaps_rad[i], std::acos(std::min(1.0, lights[i].dot(lights[other]))));
    }
  }
  return kernels::median(std::move(gaps_rad));
}

/// The position nearest to light `index` that `allows`, as a multiple of the distance. Another distance comes before
/// another direction, and that keeps apart from the other lights.
std::optional<Vector3> nearest_allowed(const std::vector<Vector3>& lights, std::size_t index, double gap_rad,
                                       const PositionRule& allows) {
  constexpr std::array kDistanceShares = {1.0, 0.85, 1.15, 0.7, kFarthestLampShare, 0.55};
  constexpr int kSides = 12;
  const Vector3& wanted = lights[index];
  for (const double gaps : {0.0, 0.3, 0.55, 0.8}) {
    for (const double share : kDistanceShares) {
      for (int side = 0; side < (gaps == 0 ? 1 : kSides); ++side) {
        const Vector3 aside = Eigen::AngleAxisd(radians(360.0 * side / kSides), wanted) * wanted.unitOrthogonal();
        const Vector3 light = wanted * std::cos(gaps * gap_rad) + aside * std::sin(gaps * gap_rad);
        const auto is_crowded = [&](const Vector3& other) {
          return &other != &wanted && other.dot(light) > std::cos(0.4 * gap_rad);
        };
        if ((gaps == 0 || (light.z() > 0 && std::ranges::none_of(lights, is_crowded))) && allows(light * share))
          return light * share;
      }
    }
  }
  return std::nullopt;
}

}  // namespace

LampTour plan_lamp_tour(const View& view, const Camera& camera, const Target& target, const Vector3& start_m,
                        const Airspace& airspace, Sightlines& sightlines, const Drone& drone,
                        const LampOptions& options, std::uint64_t seed) {
  constexpr double kHomeReachM = 30;
  LampRules rules(view, camera, target, airspace, sightlines, drone);
  const std::optional<Vector3> home_m = airspace.nearest_clear(start_m, kHomeReachM, [&](const Vector3& at_m) {
    return rules.keeps_from_camera(at_m, false) && airspace.is_reachable(at_m);
  });
  LampTour tour;
  if (!home_m) return tour;

  // From any nearer, a lamp that keeps clear of the wall could not light it at a grazing angle.
  tour.distance_m =
      options.distance_m.value_or(std::max((view.position_m - view.aim_m).norm(), 4 * drone.planned_clearance_m()));
  const Eigen::Matrix3d to_lights = lights_from_world(view.pose());
  const auto in_site = [&](const Vector3& light) -> Vector3 {
    return view.aim_m + to_lights.transpose() * light * tour.distance_m;
  };
  std::vector<Vector3> directions =
      ordered_lights(options.cap, options.method, to_lights * (*home_m - view.aim_m) / tour.distance_m, seed);
  const double gap_rad = std::min(usual_gap_rad(directions), radians(25));
  std::vector<ChangedLight> lights;  // Those that stay put have no reason.
  for (std::size_t i = 0; i < directions.size(); ++i) {
    const char* objection = rules.objection_to(in_site(directions[i]));
    ChangedLight light{in_site(directions[i]), objection == nullptr ? "" : objection};
    if (const auto allowed = nearest_allowed(directions, i, gap_rad, [&](const Vector3& other) {
          return rules.objection_to(in_site(other)) == nullptr;
        })) {
      light.moved_to_m = in_site(*allowed);
      directions[i] = allowed->normalized();
    }
    (light.moved_to_m ? lights : tour.changed).push_back(std::move(light));
  }
  std::vector<Vector3> positions_m(lights.size());
  std::ranges::transform(lights, positions_m.begin(),
                         [](const ChangedLight& light) { return light.moved_to_m.value(); });
  if (options.method != TourMethod::sppa) positions_m = toured(positions_m, *home_m, seed);

  Vector3 lamp_m = *home_m;
  for (const Vector3& position_m : positions_m) {
    ChangedLight light = *std::ranges::find(lights, std::optional(position_m), &ChangedLight::moved_to_m);
    if (std::optional<Leg> leg = rules.find_leg(lamp_m, position_m)) {
      tour.legs.push_back(std::move(*leg));
      lamp_m = position_m;
    } else {
      light = {light.wanted_m, "no safe path leads there"};
    }
    if (!light.reason.empty()) tour.changed.push_back(std::move(light));
  }
  tour.way_home = rules.find_leg(lamp_m, *home_m).value_or(Leg{{lamp_m}, true, view.aim_m});
  return tour;
}

void add_lamp(const Route& route, const Target& target, const View& view, FlightPlan& plan) {
  const auto plane = plane_of(target, plan.camera, view.pose());
  plan.lamp = route;
  plan.target_m = plane.projection(view.aim_m);
  plan.target_normal = plane.normal();
}

Eigen::Hyperplane<double, 3> plane_of(const Target& target, const Camera& camera, const Pose& world_from_camera) {
  const Frustum frustum(camera, world_from_camera);
  Vector3 normal = -1e-6 * world_from_camera.linear().col(2);
  Eigen::Vector4d sum_m = 1e-6 * target.centroid_m().homogeneous().eval();
  for (const Surfel& surfel : target.surface) {
    if (!frustum.frames(surfel)) continue;
    normal += normal_seen_from(surfel, world_from_camera.translation());
    sum_m += surfel.position_m.homogeneous();
  }
  return {normal.normalized(), sum_m.hnormalized()};
}

}  // namespace vestige::plan
