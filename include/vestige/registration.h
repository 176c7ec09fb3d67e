// The values that registration takes and gives.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "vestige/geometry.h"

namespace [[gnu::visibility("default")]] vestige {

enum class IcpMetric { point_to_point, point_to_plane, gicp };

enum class IcpStop {
  converged,
  iteration_limit,
  degenerate,  ///< It converged, but the surfaces leave some motion free.
  no_overlap
};

/// A motion that slides the shared surfaces along themselves, as along a corridor, so that they cannot measure it.
struct FreeMotion {
  bool is_turn = false;
  Vector3 direction;  ///< Of the shift, or of the turn's axis.
  Vector3 through_m;  ///< A point on the axis; for a shift, the middle of the overlap.
};
using DegenerateDirection = FreeMotion;

enum class PanoramaProjection { equirectangular, mercator };

/// Where a pair of scans got the pose that ICP started from.
enum class Start {
  poses,         ///< Pose files, odometry or a tracker.
  shared_frame,  ///< The scans came in one frame.
  panorama,      ///< SIFT in panoramas of reflectance.
  features,      ///< The walls from above, or FPFH.
  neighbours,    ///< The links between other scans.
  hint           ///< A PoseHint or PointPairs.
};

/// Two scans, by their indices, whose correspondences went into the result.
struct ScanLink {
  std::size_t source = 0;
  std::size_t target = 0;
  Start start = Start::features;
  double overlap = 0;  ///< The source's share.
  double residual_m = 0;
  std::vector<FreeMotion> free_motions;  ///< In the world. Along them the link keeps its starting pose.
  bool uses_brightness = false;          ///< Intensity or colour fixed what the surfaces left free.
  double conflict = 0;  ///< The surface of either that lies where the other saw through, as a share of what they share.
};

/// A match that looked right by itself.
struct RejectedMatch {
  std::size_t source = 0;
  std::size_t target = 0;
  std::string reason;
  std::vector<Pose> candidates;  ///< Where it is ambiguous: each target_from_source that fits, the best first.
};

/// Roughly where a scan stands in the first scan's frame. It chooses among poses that fit alike.
struct PoseHint {
  std::size_t scan = 0;
  Vector2 position_m = Vector2::Zero();
  std::optional<double> yaw_rad;  ///< Of the scan's x axis, anticlockwise.
};

/// One spot, picked in two scans, each in its own frame.
struct PointPair {
  std::size_t source = 0;
  std::size_t target = 0;
  Vector3 source_m = Vector3::Zero();
  Vector3 target_m = Vector3::Zero();
};

/// Whether the scans' z axes are vertical. `automatic` takes them to be if they turn out parallel.
enum class Levelled { automatic, yes, no };

/// Where a scan shows a control point, in its own frame.
struct ControlObservation {
  std::size_t scan = 0;
  Vector3 position_m = Vector3::Zero();
  double sigma_m = 0.002;  ///< On each axis.
};

constexpr std::size_t kMostControlPoints = 1000;

/// A surveyed point.
struct ControlPoint {
  /// A `target` is a sphere or a chequer.
  enum class Kind { station, picked, target, sphere, chequer };

  std::string name;
  Kind kind = Kind::target;
  Vector3 position_m = Vector3::Zero();
  double sigma_m = 0.003;  ///< On each axis.
  bool is_check = false;   ///< Only compared with the result, and not used for it.

  /// Targets have none, since they are sought. A station has its scan's origin, or the mark below that.
  std::vector<ControlObservation> observations;

  std::optional<double> yaw_rad;  ///< Of a station's x axis. It is used only where one station is all there is.
};

struct ControlResidual {
  enum class Role { control, check, blunder, not_found };

  ControlPoint point;  ///< With the targets that were found for it as its observations.
  Role role = Role::not_found;
  std::optional<Vector3> residual_m;  ///< Where the scans have it, less where it was surveyed.
};

/// Standard deviations, relative to the control if there is any, and otherwise to the scan that is the world.
struct PoseUncertainty {
  double sigma_m = 0;        ///< Of the station's position, as the root of the three axes' variances.
  double sigma_rad = 0;      ///< Of the rotation, likewise.
  double point_sigma_m = 0;  ///< Likewise of the scan's points, as the RMS over its surface.
};

/// How far a chain of links misses its start before the adjustment.
struct LoopMisclosure {
  std::vector<std::size_t> scans;
  double length_m = 0;
  double misclosure_m = 0;
  double misclosure_rad = 0;
};

/// Scans that fit each other.
struct ScanGroup {
  std::vector<std::size_t> scans;
  std::vector<Pose> group_from_scan;  ///< The group's frame is its first scan's.
};

/// What a registration is judged by.
struct Verification {
  std::vector<std::optional<PoseUncertainty>> uncertainty;  ///< For each scan; none without a pose.
  std::vector<std::vector<Pose>> candidates;  ///< For each scan that is ambiguous, the world_from_scan that fit.
  std::vector<ScanGroup> groups;              ///< Of two scans or more, placed or not, the largest first.
  std::vector<LoopMisclosure> loops;
  std::vector<ControlResidual> control;
  std::vector<std::size_t> levelled;  ///< The scans that were held level.
  bool is_on_control = false;         ///< The world is the control's frame.
  std::optional<double> tolerance_m;
  std::vector<std::string> failures;  ///< Why the poses that there are must not be signed.
};

}  // namespace vestige
