// Laser scans: reading and writing, registration, floor plans and colour.
// Every function throws InputError for bad input, and DeviceError or OutputError. Outputs appear whole or not at all.
#pragma once

#include <filesystem>

#include "vestige/flight_plan.h"
#include "vestige/lens.h"
#include "vestige/point_field.h"
#include "vestige/registration.h"
#include "vestige/run_options.h"
#include "vestige/sensor_options.h"

namespace [[gnu::visibility("default")]] vestige {

/// Files or folders of scans, or bags, and how to read them.
struct ScanInput {
  std::vector<std::filesystem::path> paths;
  std::vector<std::string> columns;  ///< Of text files, in place of their headers: x, y, z, intensity, r, g, b or _.
  double min_range_m = 0;            ///< From a scan's own origin. Points outside these count as dropped.
  double max_range_m = INFINITY;

  /// Transforms the scans into this coordinate system: a code such as EPSG:25832, WKT, a PROJ string or a .prj file.
  /// Without it, scans in different systems are refused. Feet and degrees always become metres, but for a plain
  /// conversion to LAS.
  std::string crs;
  std::string source_crs;  ///< In place of the system that the files name, if any; or "none".
  std::string unit;        ///< Likewise for their unit of length, as in "mm" or "us-ft".

  SensorOptions sensors{};  ///< Of bags. Only its topics, its fixed frame and its duration count.
};

struct ScanFacts {
  std::filesystem::path file;
  std::optional<std::size_t> index;  ///< From 0, where the file has several scans.
  std::string name;                  ///< What the file calls it, if anything.
  std::string format;
  std::size_t points = 0;
  std::size_t dropped_points = 0;
  bool has_intensity = false;
  bool has_colors = false;
  std::optional<Pose> file_from_scan;
  std::vector<std::string> unread_fields;  ///< What is in the file, and no output can get.
  std::vector<std::string> fields;         ///< Their names.
  std::string coordinate_system;           ///< The name of the one that its file is in, if any.
  std::size_t images = 0;
  std::optional<Pose> scan_from_sensor;  ///< A PCD file's viewpoint, which is not applied.

  /// As in "site.e57#2".
  [[nodiscard]] std::string label() const;

  /// Its name, or else its file's without the ending.
  [[nodiscard]] std::string short_name() const;
};

struct Scan {
  ScanFacts facts;
  Cloud cloud;  ///< In the scan's own frame.
  std::vector<PointField> fields;
  std::string wkt;  ///< Of the coordinate system that its pose leads to, if there is one.
};

std::vector<Scan> read_scans(const ScanInput& input);

/// The scan in another coordinate system, given as for ScanInput, and in metres. Any doubts are added to `warnings`.
Scan transform_scan(Scan scan, const std::string& crs, std::vector<std::string>& warnings);

/// As .e57, .las, .laz, .copc.laz, .ply, .pcd, .xyz, .csv or .txt, by the name.
void write_cloud(const std::filesystem::path& file, const Cloud& cloud);

/// The same with its pose, fields and coordinate system. Returns a warning for what the format has no place for.
std::vector<std::string> write_scan(const std::filesystem::path& file, const Scan& scan);

struct ScanInfo {
  std::vector<ScanFacts> scans;
  Bounds bounds_m;  ///< With each scan moved by its pose.
  std::vector<std::string> warnings;
  std::string coordinate_system;  ///< The name of the one that the bounds are in, if any.

  [[nodiscard]] std::size_t points() const;
  [[nodiscard]] std::size_t dropped_points() const;
};

ScanInfo describe_scans(const ScanInput& input, const RunOptions& run = {});

/// Writes all scans to one file, or to a 3DTK folder if `output` has no extension. `poses`, unless empty, replaces the
/// scans' own; a scan whose pose there is null is left out.
ScanInfo convert_scans(const ScanInput& input, const std::filesystem::path& output,
                       const std::filesystem::path& poses = {}, const RunOptions& run = {});

struct AlignReport {
  Pose target_from_source;
  IcpStop stop = IcpStop::no_overlap;
  int iterations = 0;
  double overlap = 0;  ///< The source's share.
  double residual_m = 0;
  std::vector<FreeMotion> free_motions;  ///< In the target's frame. Along them the result keeps the guess.
  std::vector<std::string> warnings;
};

/// ICP with a robust loss, from coarse to fine. Not converging is a result.
AlignReport align_clouds(const Cloud& source, const Cloud& target, const Pose& guess,
                         IcpMetric metric = IcpMetric::gicp, const RunOptions& run = {});

/// The same for two files of one scan each. Without a `guess` file it starts from the scans' own poses.
AlignReport align_scans(const ScanInput& source_and_target, const std::filesystem::path& guess, IcpMetric metric,
                        const RunOptions& run = {});

enum class StartChoice {
  automatic,  ///< Starting poses where there are any, then panoramas, then geometric features.
  poses,      ///< The same, but it is an error if a scan has no starting pose.
  panorama,
  features
};

/// A PoseHint for the scan of that name.
struct NamedHint {
  std::string scan;
  Vector2 position_m = Vector2::Zero();
  std::optional<double> yaw_rad;
};

struct RegisterOptions {
  StartChoice start = StartChoice::automatic;
  std::filesystem::path poses;     ///< Starting poses, of the scanner or of a tracker's marker.
  std::filesystem::path odometry;  ///< Or a wheel log.
  std::filesystem::path mount;     ///< marker_from_scanner or robot_from_scanner.
  PanoramaProjection projection = PanoramaProjection::equirectangular;
  IcpMetric metric = IcpMetric::gicp;  ///< Of the last, joint fit.
  bool tries_all_pairs = false;
  bool keeps_frame = false;           ///< The first scan stays at its starting pose, in place of being the world.
  std::string merged = "merged.ply";  ///< The merged cloud's name; empty for none.
  std::vector<NamedHint> hints;
  std::filesystem::path point_pairs;
  std::filesystem::path control;    ///< Its coordinate system is then the input's `crs`, if there is one.
  std::vector<std::string> checks;  ///< The names of control points that are only to be compared.
  Levelled levelled = Levelled::automatic;
  std::optional<double> tolerance_m;  ///< As in RegistrationOptions.
};

struct RegisteredScan {
  ScanFacts facts;
  std::optional<Pose> world_from_scan;
  std::string reason;  ///< Why it has no pose.
};

struct RegisterReport {
  std::string device;
  std::vector<RegisteredScan> scans;
  std::vector<ScanLink> links;
  std::vector<RejectedMatch> rejected;
  std::size_t pairs_tried = 0;
  std::vector<std::string> warnings;
  std::string wkt;  ///< Of the world's coordinate system. Empty for a local frame.
  ScanInput input;  ///< The poses hold for scans that are read with its systems and unit.
  Verification verification;

  /// One sentence for each scan that was not placed, and for each failure. The job has passed if there is none.
  [[nodiscard]] std::vector<std::string> shortfalls() const;
};

/// Writes poses.json, the merged cloud, floorplan.png, report.html and frames/. A scan that fits nowhere is a result.
RegisterReport register_scans(const ScanInput& input, const std::filesystem::path& output_folder,
                              const RegisterOptions& options = {}, const RunOptions& run = {});

struct FloorPlanOptions {
  std::filesystem::path poses;  ///< As for `convert_scans`.
  double pixel_m = 0;           ///< 0 makes the longer side 1,600 pixels.
  double lowest_m = -INFINITY;
  double highest_m = INFINITY;
  MeshOptions mesh;
};

struct FloorPlanReport {
  int width = 0;
  int height = 0;
  double pixel_m = 0;
  Vector2 top_left_m;  ///< Of the image's corner. x runs right and y up.
  std::vector<std::string> warnings;
  std::filesystem::path elevations;  ///< The image that was written beside it.
};

/// Of scans, a mesh or a map.
FloorPlanReport draw_floor_plan(const ScanInput& input, const std::filesystem::path& picture,
                                const FloorPlanOptions& options = {}, const RunOptions& run = {});

struct ColorizeOptions {
  std::vector<std::filesystem::path> photos;  ///< Files or folders. Without them, those of the scans' bag.
  std::filesystem::path camera;               ///< A camera file, or a KITTI calibration. A bag may do without.
  std::filesystem::path poses;                ///< As for `convert_scans`.
  std::filesystem::path photo_poses;  ///< Of what the camera is mounted on. Without it, that is a scan's scanner.
  double turn_rad = 0;                ///< About the scanner's z, from each of a station's photos to the next.
  bool drops_unpainted = false;
};

struct ColorizeReport {
  struct Photo {
    std::filesystem::path file;
    std::size_t painted = 0;  ///< The points that it shows best.
  };

  std::string device;
  std::size_t points = 0;
  std::size_t painted = 0;
  std::vector<Photo> photos;
  std::vector<std::string> warnings;
};

/// A point that no photo sees keeps its colour, or is grey. If none is seen, nothing is written.
ColorizeReport colorize_scans(const ScanInput& input, const std::filesystem::path& output,
                              const ColorizeOptions& options, const RunOptions& run = {});

struct CalibrateOptions {
  std::vector<std::filesystem::path> photos;  ///< One for each scan, by name or else in order; or none, for a bag's.
  Chessboard board;                           ///< With a size of 0, the pattern fills the board.
  std::filesystem::path camera;               ///< Its lens. Without it, the lens is calibrated from the photos.
};

struct CalibrateReport {
  struct Pair {
    std::string scan;
    std::filesystem::path photo;
    std::optional<double> error_px;  ///< RMS, of the scan's corners projected into the photo.
    std::string problem;             ///< Why it is not used.
  };

  std::optional<Pose> scanner_from_camera;  ///< Nothing, and no file, if too few pairs agree.
  Lens lens;
  std::optional<double> lens_error_px;
  double error_px = 0;  ///< RMS over the pairs that are used.
  std::vector<Pair> pairs;
  std::vector<std::string> warnings;
  std::optional<LensDeviation> lens_deviation;  ///< Of a lens that was calibrated.
};

/// Writes a camera file. Throws Error if the photos leave the lens too uncertain.
CalibrateReport calibrate_camera(const ScanInput& input, const std::filesystem::path& output,
                                 const CalibrateOptions& options, const RunOptions& run = {});

struct MountReport {
  struct Pair {
    double error_m = 0;  ///< Of this pair's own mount from the mean.
    double error_rad = 0;
  };

  Pose marker_from_scanner;
  std::vector<Pair> pairs;
  std::vector<std::string> warnings;
};

/// From poses of a tracker's marker and of the scanner at the same moments, both in the tracker's frame.
MountReport calibrate_mount(const std::filesystem::path& marker_poses, const std::filesystem::path& scanner_poses,
                            const std::filesystem::path& output);

std::string to_json(const ScanInfo& info);
std::string to_json(const AlignReport& report);
std::string to_json(const RegisterReport& report);
std::string to_json(const FloorPlanReport& report);
std::string to_json(const ColorizeReport& report);
std::string to_json(const CalibrateReport& report);
std::string to_json(const MountReport& report);

const char* name_of(IcpStop stop);
const char* name_of(Start start);
const char* name_of(ControlPoint::Kind kind);
const char* name_of(ControlResidual::Role role);

/// As in "a shift along (1.00, 0.00, 0.00)".
std::string describe(const std::vector<FreeMotion>& motions);

}  // namespace vestige
