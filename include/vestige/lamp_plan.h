// Where a lamp drone lights a target from, and in which order. docs/lights.md describes it.
#pragma once

#include "vestige/plan.h"

namespace [[gnu::visibility("default")]] vestige {

/// The part of the sphere about the target that the lamp covers. Angles count from the camera's axis, to the right and
/// upwards.
struct LightCap {
  double max_horizontal_rad = radians(70);
  double max_vertical_rad = radians(60);
  int rows = 7;
  std::optional<double> min_horizontal_rad, min_vertical_rad;  ///< Otherwise as far as the other way.
  std::optional<int> count;                                    ///< Exactly this many lights; it sets the rows.
};

enum class TourMethod {
  sppa,       ///< Rows, in the order that a safety pilot can predict.
  sppa_lk,    ///< The same positions, by a Lin-Kernighan tour.
  fibonacci,  ///< A Fibonacci lattice, by a Lin-Kernighan tour.
};

struct LampOptions {
  LightCap cap;
  std::optional<double> distance_m;  ///< From the target. Without one, about the camera's.
  TourMethod method = TourMethod::sppa;
  int max_tours = 60;  ///< A target that does not fit in one view gets a tour for each view that it needs.
};

/// What the camera drone takes without the lamp.
enum class PlainPhotos {
  one,  ///< From each view for relighting.
  none,
  cover,  ///< Those, and then as many views as cover the target.
};

struct LampPlanOptions {
  ViewPlanOptions scene;  ///< The site, the target, the camera and the drones, with a start for the camera and one for
                          ///< the lamp at most.
  LampOptions lamp;
  std::optional<Vector3> camera_m;  ///< Otherwise the best view is searched for.
  PlainPhotos plain_photos = PlainPhotos::one;
};

/// A position that would not do.
struct ChangedLight {
  Vector3 wanted_m;
  std::string reason;
  std::optional<Vector3> moved_to_m;  ///< Nothing if it is dropped.
};

struct LampPlan {
  std::string refusal;  ///< Why there is no plan.
  FlightPlan flight;
  TourMethod method = TourMethod::sppa;
  std::vector<ChangedLight> changed;
  double distance_m = 0;
  double coverage = 0;  ///< The share of the target that the camera's views show.
  double min_clearance_m = INFINITY;
  std::string device;
  std::vector<std::string> warnings;
  std::vector<std::string> shortfalls;  ///< Such as lights that cannot fix a fit.
  int tours = 0;
  PlanCheck check;
  std::optional<NextScan> next_scan;
};

/// Writes plan.json, lights.json and index.html, unless the plan is refused. Throws InputError.
LampPlan plan_lights(const LampPlanOptions& options, const std::filesystem::path& output_folder,
                     const RunOptions& run = {});

std::string to_json(const LampPlan& plan);

/// As --method has it.
std::string name_of(TourMethod method);

struct Tour {
  std::vector<int> order;  ///< From 0, and back to it.
  double length = 0;
};

/// A short closed tour through a symmetric TSPLIB instance, with its own rounding of distances. Throws InputError.
Tour plan_tour(const std::filesystem::path& tsplib_file, const RunOptions& run = {});

std::string to_json(const Tour& tour);

}  // namespace vestige
