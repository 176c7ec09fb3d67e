// The whole job: from a site file to a map, photos, relightable images and a report.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>

#include "vestige/coverage.h"

namespace [[gnu::visibility("default")]] vestige {

struct ScanReport {
  std::string file;  ///< As the site file names it.
  std::size_t points = 0;
  std::size_t dropped_points = 0;
  std::optional<Pose> world_from_scan;  ///< Nothing for a scan that fits nowhere.
  std::string reason;                   ///< Why it has no pose.
};

struct MapReport {
  double voxel_m = 0;
  std::size_t occupied = 0;
  std::size_t free = 0;
  std::size_t file_bytes = 0;
};

/// The angles between fitted normals and the simulator's true ones, over the pixels that show the target.
struct NormalErrorReport {
  double mean_rad = 0;
  double median_rad = 0;
  double flat_mean_rad = 0;  ///< What calling the target flat would score.
};

/// A simulated flight, measured on the simulator's true state.
struct FlightReport {
  double coverage = 0;  ///< The share of the target's surface that the photos show.
  std::vector<Pose> world_from_views;
  bool by_laser = false;  ///< The drones found their pose from their scans. Otherwise they were given it, with noise.
  int lights_moved = 0;
  int lights_dropped = 0;
  double drone_radius_m = 0;
  double min_clearance_m = 0;              ///< From either drone's centre to the nearest surface.
  std::optional<double> min_separation_m;  ///< Between the drones' centres.
  int fov_intrusions = 0;                  ///< Times that any part of the lamp drone came into the camera's view.
  double duration_s = 0;
  double length_m = 0;
  std::optional<double> alignment_error_px;  ///< The median over the lit photos, after alignment.
  std::optional<NormalErrorReport> normal_error;
};

enum class TargetStatus { done, partial, failed };

struct TargetReport {
  std::string name;
  TargetStatus status = TargetStatus::done;
  std::string reason;      ///< Why it is not done.
  bool simulated = false;  ///< It has a box, so any photos of it come from the simulator.
  int photos = 0;
  int lights_planned = 0;
  int lights_reached = 0;
  bool relightable = false;
  std::optional<FlightReport> flight;
  std::optional<CoverageReport> model;
  std::vector<std::string> warnings;
};

struct StageReport {
  std::string name;
  std::string target;  ///< Empty for a stage of the whole site.
  double seconds = 0;
  std::string device;   ///< "cpu" or "cuda".
  bool reused = false;  ///< Its result and its time are an earlier run's.
};

struct SurveyReport {
  std::string device;
  std::string hardware;
  std::uint64_t seed = 0;
  std::vector<ScanReport> scans;
  MapReport map;
  std::vector<TargetReport> targets;
  std::vector<StageReport> stages;
  std::vector<std::string> warnings;
  std::vector<std::string> registration_failures;  ///< As in Verification.

  /// One sentence for each scan that was not placed, each failure of the registration, and each target that is not
  /// done.
  [[nodiscard]] std::vector<std::string> shortfalls() const;
};

/// Writes report.html, report.json, poses.json, site.vmap and targets/NAME/ to `output_folder`, all or none.
/// Finished stages are kept in a hidden folder there, and a later run reuses those that are up to date.
/// Throws InputError for a bad site file or input, DeviceError and OutputError. A scan that fits nowhere and a target
/// that cannot be reached are results.
SurveyReport run_survey(const std::filesystem::path& site_file, const std::filesystem::path& output_folder,
                        const RunOptions& options = {});

/// Generates a chapel, scans it with a simulated scanner, writes it to `output_folder` as site.yaml and demo-site/, and
/// surveys it there. Throws InputError rather than replace a site.yaml that is not the demo's.
SurveyReport run_demo(const std::filesystem::path& output_folder, const RunOptions& options = {});

/// The text of report.json.
std::string to_json(const SurveyReport& report);

}  // namespace vestige
