// A head of colour, thermal and depth cameras: calibration, temperatures, and fusion.
// Every function throws InputError for bad input, and DeviceError or OutputError. Outputs appear whole or not at all.
#pragma once

#include <filesystem>

#include "vestige/lens.h"
#include "vestige/measurement.h"
#include "vestige/run_options.h"
#include "vestige/sensors.h"

namespace [[gnu::visibility("default")]] vestige {

enum class CameraKind { color, thermal, depth };

/// How a depth camera's images become metres.
struct RangeModel {
  bool is_along_ray = false;  ///< Otherwise it measures z.
  double unit_m = 0.001;
  std::array<double, 4> correction_m{};  ///< To add: a polynomial in the reading in metres, lowest power first.
  double nearest_fitted_m = 0;           ///< Outside these the correction is held.
  double farthest_fitted_m = 0;
};

struct RigCamera {
  std::string name;
  CameraKind kind = CameraKind::color;
  Lens lens;
  Pose camera_from_rig = Pose::Identity();
  RangeModel range;
};

/// Calibration makes the first camera's frame the rig's.
struct Rig {
  std::vector<RigCamera> cameras;
};

Rig read_rig(const std::filesystem::path& file);
void write_rig(const std::filesystem::path& file, const Rig& rig);

enum class TemperatureUnit { celsius, kelvin, fahrenheit };

/// Each takes the place of what the file says.
struct ThermalOptions {
  std::optional<double> kelvin_per_count;                     ///< Of 16-bit images.
  std::optional<double> emissivity, distance_m, reflected_c;  ///< Of FLIR's files.
  std::optional<TemperatureUnit> temperature_unit;            ///< Of TIFFs with floats or signed numbers.
  std::optional<std::size_t> frame;                           ///< Of a sequence, from 0.
};

struct ThermalImage {
  int width = 0;
  int height = 0;
  std::vector<float> temperatures_c;  ///< By rows; NaN where a count means no temperature.
  double min_c = 0, max_c = 0, center_c = 0;
  std::vector<std::string> warnings;
  std::size_t frames = 1;  ///< In its file.
};

/// A FLIR radiometric JPEG, SEQ or CSQ; a TIFF of temperatures; or 16-bit counts as TIFF, PNG or JPEG-LS.
ThermalImage read_thermal(const std::filesystem::path& file, const ThermalOptions& options = {});

/// As .csv or .tif in Celsius, or as a .png or .jpg with a scale. `source` is kept from being replaced.
void write_thermal(const std::filesystem::path& file, const ThermalImage& image,
                   const std::filesystem::path& source = {});

/// Writes each frame of a sequence as NAME_000000.tif and so on, and returns the first.
ThermalImage write_thermal_frames(const std::filesystem::path& file, const std::filesystem::path& output_folder,
                                  const ThermalOptions& options = {}, const RunOptions& run = {});

struct CalibratedCameraInput {
  std::string name;
  std::vector<std::filesystem::path> paths;  ///< Images and corner files: folders, files, or patterns with * or ?.
  std::optional<CameraKind> kind;            ///< Otherwise by its name and its files.
  std::vector<std::filesystem::path> depth_paths;
  std::optional<bool> is_along_ray;  ///< Otherwise whichever fits the boards better.
  double depth_unit_m = 0.001;
  int width = 0, height = 0;  ///< Where there are only corner files.
};

struct RigCalibration {
  struct LeftOut {
    std::filesystem::path file;
    std::string problem;
  };
  struct RangeFit {
    std::size_t views = 0;
    double rms_before_m = 0;
    double rms_after_m = 0;  ///< Of each view, as the others predict it.
  };
  struct CameraResult {
    std::size_t views = 0;  ///< In which the board was found.
    std::size_t views_used = 0;
    double rms_px = 0;
    double rms_alone_px = 0;  ///< Before it is fitted with the others.
    double focal_deviation_px = 0;
    std::vector<LeftOut> not_found, outliers;
    std::optional<RangeFit> range;
    LensDeviation deviation;
  };

  Rig rig;
  std::vector<CameraResult> cameras;
  double rms_px = 0;  ///< Of all corners that were used, each in its own camera's pixels.
  std::vector<std::string> warnings;
};

/// Throws Error if the boards that were found are too few, or leave a lens too uncertain.
RigCalibration calibrate_rig(const std::vector<CalibratedCameraInput>& cameras, const Chessboard& board,
                             const std::filesystem::path& output, const RunOptions& run = {});

/// The same from a bag or from live cameras. Each camera's paths are its topics, or none if a topic has its name.
/// Without any cameras, all are found.
RigCalibration calibrate_rig(const SensorInput& recording, const std::vector<CalibratedCameraInput>& cameras,
                             const Chessboard& board, const std::filesystem::path& output, const RunOptions& run = {});

/// Images that a rig took, matched into frames by name. `fuse_rig` also takes any of SensorInput's paths as the
/// folder, and then needs no rig's file if there is CameraInfo and tf; or video addresses as the paths.
struct RigRecording {
  std::filesystem::path rig;
  std::filesystem::path folder;  ///< With a folder for each camera, or files that carry their camera's name.
  std::vector<std::pair<std::string, std::filesystem::path>> paths;  ///< For cameras whose images are elsewhere.
  ThermalOptions thermal;
};

struct FuseOptions {
  std::optional<std::array<double, 2>> scale_c;  ///< Otherwise each frame's own.
  double shown_above_c = -INFINITY;
  double opacity = 0.6;

  SensorOptions sensors{};
  std::optional<int> port{};  ///< Streams the operator's view to browsers, on loopback. 0 takes any that is free.
  std::function<void(const std::string& url)> on_serving{};
};

struct FuseReport {
  struct Frame {
    std::string name;
    std::size_t points = 0, with_color = 0, with_temperature = 0;
    std::vector<std::string> files;
  };
  std::vector<Frame> frames;  ///< That were written.
  std::vector<std::string> warnings;
  std::optional<SensorReport> sensors;
};

/// Writes for each frame a cloud in the rig's frame, and temperatures laid over each colour camera's image.
/// One that streams its view needs no folder.
FuseReport fuse_rig(const RigRecording& recording, const std::filesystem::path& output_folder,
                    const FuseOptions& options = {}, const RunOptions& run = {});

struct FusionCheck {
  /// Of where the depth camera puts a target, less where this camera sees it.
  struct CameraError {
    std::string name;
    CameraKind kind = CameraKind::color;
    std::size_t targets = 0;
    std::size_t unmatched = 0;  ///< Found by another camera too, and in this one's view, but not seen there.
    double rms_px = 0;
    double worst_px = 0;
    Vector2 mean_px = Vector2::Zero();
    Vector2 deviation_px = Vector2::Zero();
  };
  std::size_t frames = 0;
  std::vector<CameraError> cameras;
  std::vector<std::string> warnings;
};

/// It needs the depth camera's amplitude images too, as those of a camera named "amplitude".
FusionCheck check_fusion(const RigRecording& recording, const RunOptions& run = {});

std::string to_json(const ThermalImage& image);
std::string to_json(const RigCalibration& calibration);
std::string to_json(const FuseReport& report);
std::string to_json(const FusionCheck& check);

}  // namespace vestige
