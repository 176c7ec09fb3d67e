// What is made ready before anything flies.
#pragma once

#include "host/locate/locator_map.h"
#include "host/plan/path/airspace.h"
#include "host/site/geometry.h"
#include "vestige/flight.h"
#include "vestige/plan_check.h"

namespace vestige::flight {

/// With one camera drone, the sorties in which that flies, and the options' fence. Throws InputError for a plan that
/// cannot be flown.
FlightPlan chosen_plan(FlightPlan plan, const FlightOptions& options, std::vector<std::string>& warnings);

/// For each of the plan's cameras that has a photo to take. Throws InputError.
std::vector<FlightOptions> team_options(const FlightPlan& plan, const FlightOptions& options);

/// The check of the whole plan, with the options' fence. Throws InputError if it fails.
PlanCheck require_safe(const Site& site, FlightPlan plan, const FlightOptions& options, const Job& job);

/// Throws InputError.
void check_flight_options(const FlightOptions& options, bool has_lamp);
void check_drone(const Drone& drone);

/// Whether any sortie has one.
bool has_lamp(const FlightPlan& plan);

/// The site round `flown_m`, and its surface as far as a scanner reaches from there. Throws InputError if there is
/// nothing.
site::Model model_near(const Site& site, const Bounds& flown_m, std::optional<double> voxel_m,
                       std::vector<Vector3> starts_m, const Job& job);

/// `region_m` is in the site's frame, and the others and the result are about the model's origin.
plan::Airspace airspace_in(const site::SiteModel& model, const Bounds& region_m, const Drone& drone, const Fence& fence,
                           const map::UnseenSpace* forbidden, const std::optional<map::Band>& band = {});

/// All that a flight needs of the site, about the model's origin.
struct FlightScene {
  /// `site_plan` is a chosen one. Throws InputError.
  FlightScene(const Site& site, FlightPlan site_plan, const FlightOptions& options, const Job& job);

  /// A stop that cannot be flown would end every attempt at the same position. Throws InputError.
  void check_stops() const;

  FlightPlan plan_in_site, plan;
  std::optional<FlightPlan> team_plan;  ///< With all the cameras, in the site's frame, for a flight with `team_radios`.
  site::Model model;
  Vector3 origin_m;
  std::optional<map::UnseenSpace> unseen;
  std::optional<map::Band> band;  ///< That a ground robot sweeps.
  std::optional<plan::Airspace> airspace;
  std::unique_ptr<locate::LocatorMap> laser_map;  ///< Where the drones localise by laser.
};

}  // namespace vestige::flight
