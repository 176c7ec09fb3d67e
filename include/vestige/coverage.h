// Flights that build a model with a stereo camera, in the simulator. docs/coverage.md describes them.
#pragma once

#include "vestige/plan.h"
#include "vestige/slam.h"

namespace [[gnu::visibility("default")]] vestige {

enum class CoverageMethod {
  gain,      ///< The pass that adds most for each second of flight, again and again. It suits any shape.
  helix,     ///< This and the next two are Radl's, and need room all round.
  rescan,    ///< A circle, and then the four segments, from that with the fewest points.
  vertical,  ///< The same, with a climb or a descent at each segment.
};

std::string name_of(CoverageMethod method);

enum class SurfacePattern { weathered, brick };

/// Lengths that are left out follow from the distance, and that from the target's size.
struct ScanningOptions {
  CoverageMethod method = CoverageMethod::gain;
  std::optional<double> distance_m;  ///< From the target.
  std::optional<double> detail_m;    ///< The model is complete where it has a point this near.
  double turns = 5;                  ///< Of the helix.
  double orbit_radps = 0.25;         ///< With the circle's radius, it sets the speed of every method.
  double max_time_s = 600;
  Camera camera{640, 480, radians(63.16)};  ///< 49.5 degrees upwards.
  double pitch_rad = radians(-24.75);       ///< It is fixed; up is positive.
  std::optional<double> baseline_m;
  double rate_hz = 5;  ///< At most 10, which is that of the controller.
  SurfacePattern pattern = SurfacePattern::weathered;
  SlamOptions slam;
};

struct CoverageOptions {
  /// Its site, target, vehicle and start. Without one: Radl's cylinder. A target of no size is the whole of a mesh.
  std::optional<ViewPlanOptions> scene;
  ScanningOptions scanning;
  bool records = false;  ///< The images are kept, in KITTI's layout.
};

/// As it stood at the end of a pass.
struct CoverageStep {
  double time_s = 0;
  std::optional<int> segment;   ///< That was flown to.
  std::array<int, 4> points{};  ///< In each quarter, clockwise from the one that faces -x and +y.
};

/// Judged by the simulator's true surface and poses. The shape is judged after the rigid motion that fits the
/// trajectory to the true one; `misplacement_m` is how far that moves the target.
struct CoverageReport {
  std::string refusal;  ///< Why there was no flight.
  CoverageMethod method = CoverageMethod::gain;
  double distance_m = 0, detail_m = 0, speed_mps = 0;
  double flight_time_s = 0, length_m = 0;  ///< From the first image to the last.
  std::size_t frames = 0, tracked = 0, keyframes = 0, loops = 0, false_loops = 0;
  std::size_t points = 0;
  double completeness = 0;
  double mean_error_m = 0, median_error_m = 0, p95_error_m = 0;  ///< From the points to the surface.
  double track_rms_m = 0, misplacement_m = 0;
  double min_clearance_m = 0;
  std::vector<CoverageStep> steps;
  std::string device;
  std::vector<std::string> warnings;
  std::vector<std::string> shortfalls;  ///< What is missing from the result.
  double faced = 0;                     ///< The share of the target that some image faces, and has in sight.
  double faced_completeness = 0;        ///< Of that part alone.
};

/// Writes map.ply, trajectory.tum, truth.tum, plan.json, coverage.json and index.html, unless the flight is refused.
/// Throws InputError; a target that cannot be flown round is a result.
CoverageReport plan_coverage(const CoverageOptions& options, const std::filesystem::path& output_folder,
                             const RunOptions& run = {});

std::string to_json(const CoverageReport& report);

}  // namespace vestige
