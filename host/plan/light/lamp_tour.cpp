#include "host/plan/light/lamp_tour.h"

#include <algorithm>

#include "host/geometry/cloud.h"
#include "host/geometry/keep_out.h"
#include "host/plan/light/light_order.h"
#include "host/plan/path/viewing.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/median.h"

namespace vestige::plan {
namespace {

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

/// From the end of `flown`. A stop may lie in a pocket beside the camera's view, which the lamp leaves as it came.
std::optional<Leg> leg_after(const std::vector<Leg>& flown, const Vector3& home_m, const Vector3& to_m,
                             const LampRules& rules) {
  constexpr std::size_t kMostLegsBack = 2;
  Leg back{{flown.empty() ? home_m : flown.back().path_m.back()}, true};
  for (std::size_t count = 0;; ++count) {
    if (std::optional<Leg> leg = rules.find_leg(back.path_m.back(), to_m)) {
      leg->path_m.insert(leg->path_m.begin(), back.path_m.begin(), back.path_m.end() - 1);
      leg->avoids_mirror = leg->avoids_mirror && back.avoids_mirror;
      return leg;
    }
    if (count == std::min(kMostLegsBack, flown.size())) return std::nullopt;
    const Leg& last = flown[flown.size() - 1 - count];
    back.path_m.insert(back.path_m.end(), last.path_m.rbegin() + 1, last.path_m.rend());
    back.avoids_mirror = back.avoids_mirror && last.avoids_mirror;
  }
}

}  // namespace

LampRules::LampRules(ViewPlanning& planning, const View& view)
    : planning_(planning), view_(view), drone_(planning.drone()) {
  constexpr std::size_t kEnoughPoints = 200;
  const Camera& camera = planning.options.views.camera;
  pyramids_ = {pyramid_of(camera, view.pose(), false), pyramid_of(camera, view.pose(), true)};
  Target framed;
  const Frustum frustum(camera, view.pose());
  std::ranges::copy_if(planning.target.surface, std::back_inserter(framed.surface),
                       [&](const Surfel& surfel) { return frustum.frames(surfel); });
  const std::vector<Surfel> sample = framed.sample(kEnoughPoints);
  const std::vector<bool> open = planning.sightlines.value().open_from(view.position_m, sample);
  for (std::size_t i = 0; i < sample.size(); ++i) {
    if (open[i])
      in_view_.push_back(
          {sample[i].position_m, normal_seen_from(sample[i], view.position_m), sample[i].radius_m, true});
  }
}

bool LampRules::keeps_from_camera(const Vector3& lamp_m, bool mirrored) const {
  return separation_m(lamp_m, view_.position_m, drone_) >= drone_.planned_separation_m() &&
         kernels::distance_to_view_m(pyramids_[mirrored ? 1 : 0], kernels::to_float3(lamp_m)) >=
             drone_.planned_clearance_m();
}

const char* LampRules::objection_besides_room(const Vector3& lamp_m) const {
  constexpr double kLeastLitShare = 0.5;
  if (kernels::distance_to_view_m(pyramids_[1], kernels::to_float3(lamp_m)) < drone_.planned_clearance_m())
    return "in or behind the camera's view";
  if (!keeps_from_camera(lamp_m, true)) return "too near the camera, or in the downwash between them";
  if (planning_.sightlines.value().share_open_from(lamp_m, in_view_) < kLeastLitShare)
    return "the target is in shadow from there";
  return nullptr;
}

const char* LampRules::objection_to(const Vector3& lamp_m) const {
  if (planning_.airspace.value().is_reachable(lamp_m)) return objection_besides_room(lamp_m);
  return "too near an obstacle, or out of reach";
}

bool LampRules::is_lost_to_unseen_space(const Vector3& lamp_m) const {
  const Airspace& airspace = planning_.airspace.value();
  // As much as the distance field understates.
  const double room_m = drone_.planned_clearance_m() + 2 * airspace.field().spacing_m;
  const auto is_near = [&](const KeepOut& zone) {
    return geometry::distance_m(zone, lamp_m) < room_m + geometry::extra_margin_m(zone, drone_.margin_m);
  };
  const map::UnseenSpace* unseen = planning_.forbidden_space();
  return unseen != nullptr && unseen->meets(geometry::grown(Bounds(lamp_m), 0.8 * room_m)) &&
         airspace.room_m(lamp_m) < 0 && airspace.is_within_outline(lamp_m) &&
         airspace.at_allowed_height(lamp_m) == lamp_m && planning_.world->distance_m(lamp_m, room_m) >= room_m &&
         std::ranges::none_of(airspace.fence().keep_outs, is_near) && objection_besides_room(lamp_m) == nullptr;
}

std::optional<Leg> LampRules::find_leg(const Vector3& from_m, const Vector3& to_m) const {
  for (const bool mirrored : {true, false}) {
    auto path_m = planning_.airspace.value().find_path(
        from_m, to_m, [&](const Vector3& at_m) { return keeps_from_camera(at_m, mirrored); });
    if (path_m) return Leg{std::move(*path_m), mirrored, view_.aim_m};
  }
  return std::nullopt;
}

LampTour plan_lamp_tour(const View& view, const LampRules& rules, const Vector3& home_m, const Drone& drone,
                        const LampOptions& options, std::uint64_t seed) {
  LampTour tour;
  // From any nearer, a lamp that keeps clear of the wall could not light it at a grazing angle.
  tour.distance_m =
      options.distance_m.value_or(std::max((view.position_m - view.aim_m).norm(), 4 * drone.planned_clearance_m()));
  const Eigen::Matrix3d to_lights = lights_from_world(view.pose());
  const auto in_site = [&](const Vector3& light) -> Vector3 {
    return view.aim_m + to_lights.transpose() * light * tour.distance_m;
  };
  std::vector<Vector3> directions =
      ordered_lights(options.cap, options.method, to_lights * (home_m - view.aim_m) / tour.distance_m, seed);
  tour.lights_asked = static_cast<int>(directions.size());
  const double gap_rad = std::min(usual_gap_rad(directions), radians(25));
  std::vector<ChangedLight> lights;  // Those that stay put have no reason.
  for (std::size_t i = 0; i < directions.size(); ++i) {
    const char* objection = rules.objection_to(in_site(directions[i]));
    ChangedLight light{in_site(directions[i]), objection == nullptr ? "" : objection};
    const bool is_lost = objection != nullptr && rules.is_lost_to_unseen_space(light.wanted_m);
    if (is_lost) light.reason = "too near space that no beam has crossed";
    if (const auto allowed = nearest_allowed(directions, i, gap_rad, [&](const Vector3& other) {
          return rules.objection_to(in_site(other)) == nullptr;
        })) {
      light.moved_to_m = in_site(*allowed);
      directions[i] = allowed->normalized();
    }
    if (is_lost && !light.moved_to_m) tour.lost_m.push_back(light.wanted_m);
    (light.moved_to_m ? lights : tour.changed).push_back(std::move(light));
  }
  std::vector<Vector3> positions_m(lights.size());
  std::ranges::transform(lights, positions_m.begin(),
                         [](const ChangedLight& light) { return light.moved_to_m.value(); });
  if (options.method != TourMethod::sppa) positions_m = toured(positions_m, home_m, seed);

  Vector3 lamp_m = home_m;
  for (const Vector3& position_m : positions_m) {
    ChangedLight light = *std::ranges::find(lights, std::optional(position_m), &ChangedLight::moved_to_m);
    if (std::optional<Leg> leg = leg_after(tour.legs, home_m, position_m, rules)) {
      tour.legs.push_back(std::move(*leg));
      lamp_m = position_m;
    } else {
      light = {light.wanted_m, "no safe path leads there"};
    }
    if (!light.reason.empty()) tour.changed.push_back(std::move(light));
  }
  std::optional<Leg> way_home = leg_after(tour.legs, home_m, home_m, rules);
  if (!way_home) {
    // The way that it came is always there.
    way_home = Leg{{lamp_m}, false, view.aim_m};
    for (auto leg = tour.legs.rbegin(); leg != tour.legs.rend(); ++leg)
      way_home->path_m.insert(way_home->path_m.end(), leg->path_m.rbegin() + 1, leg->path_m.rend());
  }
  tour.way_home = std::move(*way_home);
  return tour;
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
