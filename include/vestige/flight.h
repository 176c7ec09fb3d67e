// Flying a plan, with any drones or in the simulator. The plan names no file here: the site is given.
#pragma once

#include "vestige/fly.h"
#include "vestige/lamp_log.h"
#include "vestige/site.h"
#include "vestige/vehicle.h"

namespace [[gnu::visibility("default")]] vestige {

struct FlightOptions {
  int route = 0;               ///< Which camera drone of the plan.
  std::optional<Fence> fence;  ///< In place of the plan's, where it sets a limit. Its keep-outs are added.
  FlightLimits limits;
  std::optional<Locate> locate;   ///< Otherwise by laser; and a simulated drone that then finds no pose, as by GPS.
  std::vector<RoughPose> starts;  ///< The camera's and the lamp's. Otherwise about where the plan starts.
  int photos_before = 0;          ///< That many of the plan's photos are taken or skipped already.

  /// The first ends the flight in a hold, as cancelling does; a later one stops the lingering.
  const std::atomic<int>* interrupts = nullptr;
  std::function<void(const std::string& news)> on_news;

  /// If set, it gets each exposure, and the result holds no image. It must not take long.
  std::function<void(const FlownPhoto& photo, Exposure exposure)> on_photo;

  /// With a radio, only the team's drone of this role is flown, and `starts` has its start alone. The other drone's
  /// program is given the same site and plan.
  Role role = Role::camera;
  Radio* radio = nullptr;

  bool avoids_obstacles = true;                 ///< Otherwise no sensor looks out for what the site lacks.
  std::array<RangeSensor*, 2> range_sensors{};  ///< By role, in place of the team's.
  std::function<void(const SkippedPhoto& photo)> on_skip{};

  /// To the program of each other camera of the plan that flies now.
  std::vector<Radio*> team_radios{};
  bool needs_sensor = false;  ///< A drone that has neither a range sensor nor laser scans is not ready.
};

/// What one relightable image is fitted to.
struct LitPhotos {
  std::vector<Image> photos;
  LampLog lamps;
};

/// Seconds since the flight began, and world_from_payload as the drone believed it.
using FlownTrajectory = std::vector<std::pair<double, Pose>>;

/// Photos are in their order. One that stayed in the camera is empty.
struct Flight {
  FlyReport report;
  std::vector<Image> plain_photos;
  std::vector<LitPhotos> tours;                 ///< By their numbers, as far as they were flown.
  std::array<FlownTrajectory, 2> trajectories;  ///< By role.
  std::vector<Cloud> scans{};  ///< That were taken in place of plain photos, each in its camera's frame.
};

/// Flies the next sortie. Throws InputError before anything flies, also for a plan that fails `check_plan`. Whatever
/// goes wrong after that ends the flight in a hold.
Flight fly(const Site& site, const FlightPlan& plan, Team& team, const FlightOptions& options, const Context& context);

struct SimulatorOptions {
  Disturbances disturbances;
  Mesh world;                               ///< The truth that the drones fly in and photograph. Otherwise the site.
  std::optional<int> photo_width_px;        ///< Otherwise that of the plan's camera.
  bool dims_lamp = false;                   ///< Otherwise its power is constant.
  std::optional<SimulatedSensor> sensor{};  ///< Otherwise a lidar with a `world` or `walkers`, and else the scanner.
  std::vector<Walker> walkers{};
  std::vector<std::pair<double, double>> outages_s{};  ///< From when to when the lidar or the depth camera is blind.
  bool takes_scans = false;                            ///< A laser scan takes the place of each photo.
};

/// Flies all the sorties that are left.
Flight simulate_flight(const Site& site, const FlightPlan& plan, const FlightOptions& options,
                       const SimulatorOptions& simulator, const Context& context);

/// The same for all the plan's cameras together, each of which knows where the others are. A flight for each.
std::vector<Flight> simulate_team(const Site& site, const FlightPlan& plan, const FlightOptions& options,
                                  const SimulatorOptions& simulator, const Context& context);

}  // namespace vestige
