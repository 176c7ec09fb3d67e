// The check of a plan against a site's raw points, voxels or triangles. It shares no code with the planners.
// docs/safety.md describes it.
#pragma once

#include "vestige/site.h"

namespace [[gnu::visibility("default")]] vestige {

enum class ViolationKind { obstacle, solid, unseen, keep_out, fence, drone };

/// The worst place of one kind of fault, on one part of a route.
struct Violation {
  ViolationKind kind = ViolationKind::obstacle;
  std::string vehicle;  ///< As in "camera", "camera 2" or "lamp".
  int sortie = 0;
  std::string part;  ///< As in "take-off", "leg 3" or "way home".
  Vector3 position_m = Vector3::Zero();
  double distance_m = 0;  ///< To what it is too near; or how far outside the fence.
  std::string message;    ///< A sentence with all of that, and the mend.
};

struct ClearanceSample {
  Vector3 position_m;
  double along_m = 0;
  double clearance_m = 0;
  bool is_unseen = false;  ///< The vehicle's body reaches into unseen space.
};

/// A route from its start back to its start, a few centimetres at a time.
struct ClearanceProfile {
  std::string vehicle;
  int sortie = 0;
  std::vector<ClearanceSample> samples;
};

struct PlanCheck {
  /// From a route to the nearest surface; for a ground robot, on the level. Points and voxels are sought within 6 m.
  double min_clearance_m = INFINITY;
  Vector3 closest_m = Vector3::Zero();  ///< Where on the route that is.
  double unseen_m = 0;                  ///< The length of all routes that touches unseen space, assumed free or not.
  std::vector<Violation> violations;
  std::vector<ClearanceProfile> profiles;
  std::vector<std::string> warnings;

  [[nodiscard]] bool is_safe() const { return violations.empty(); }
};

/// Of `plan.site` it uses all but the files. Throws InputError; an unsafe plan is a result.
PlanCheck check_plan(const Site& site, const FlightPlan& plan, const Context& context);

struct PlanCheckOptions {
  std::optional<SiteSource> site;  ///< In place of the plan's.
  bool assumes_free = false;       ///< These two add to what the plan says.
  bool is_room = false;
  std::optional<Fence> fence;  ///< In place of the plan's, where it sets a limit. Its keep-outs are added.
  std::filesystem::path page;  ///< If given, the page to approve from is written there.
};

/// Of a plan.json, or a folder that holds one.
PlanCheck check_plan(const std::filesystem::path& plan, const PlanCheckOptions& options, const RunOptions& run = {});

std::string to_json(const PlanCheck& check);

}  // namespace vestige
