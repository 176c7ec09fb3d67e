// Where a drone can take off and land.
#pragma once

#include "host/plan/path/airspace.h"
#include "host/site/site_model.h"

namespace vestige::plan {

/// Where a vehicle hovers first and last.
struct Start {
  Vector3 position_m;
  std::optional<double> ground_m;  ///< Of the pad straight below it, if it has one.

  /// Where it waits.
  [[nodiscard]] Vector3 pad_m() const { return {position_m.x(), position_m.y(), ground_m.value_or(position_m.z())}; }

  /// How far a flying drone is from one that waits here.
  [[nodiscard]] double separation_from_m(const Vector3& other_m, const Drone& drone) const {
    return ground_m ? (pad_m() - other_m).norm() : separation_m(position_m, other_m, drone);
  }

  /// With room for a landing that is a little off.
  [[nodiscard]] bool is_apart_from(const Start& other, const Drone& drone) const {
    return (position_m - other.position_m).head<2>().norm() >= drone.planned_separation_m() + 0.25;
  }
};

/// A pad is level ground under a column that is clear of obstacles, unseen space and keep-outs.
class Pads {
 public:
  /// With `open_ground_m`, the ground lies at that height wherever the site has none. It keeps `unseen`, if any.
  Pads(const site::SiteModel& model, const map::UnseenSpace* unseen, const VehicleOptions& vehicle,
       std::optional<double> open_ground_m);

  [[nodiscard]] std::optional<double> ground_under(const Vector3& position_m) const;

  /// The nearest reachable start that has a pad and that `rule` allows.
  [[nodiscard]] std::optional<Start> start_near(const Vector3& wanted_m, const Airspace& airspace,
                                                const std::function<bool(const Start&)>& rule) const;

 private:
  struct Top {
    int x, y;
    float z_m;
    auto operator<=>(const Top&) const = default;
  };

  [[nodiscard]] std::optional<double> level_ground_under(const Vector3& position_m) const;

  double voxel_m_, cell_m_, radius_m_;
  std::vector<Top> tops_;  // Of the obstacles' voxels, sorted.
  const map::UnseenSpace* unseen_;
  std::vector<KeepOut> keep_outs_;
  std::optional<double> open_ground_m_;
};

}  // namespace vestige::plan
