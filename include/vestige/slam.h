// Stereo SLAM: a camera's trajectory and a map of points, from its images alone. docs/slam.md describes it.
#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "vestige/image.h"
#include "vestige/lens.h"
#include "vestige/run_options.h"
#include "vestige/sensor_options.h"

namespace [[gnu::visibility("default")]] vestige {

/// Two cameras side by side that expose together. Both lenses have their size.
struct StereoRig {
  Lens left, right;
  Pose right_from_left = Pose::Identity();
  bool is_fisheye = false;  ///< The first four coefficients of distortion are then those of the equidistant model.
};

/// Top row first.
struct GreyImage {
  int width = 0, height = 0;
  std::vector<std::uint8_t> levels;
};

/// Of an image of 16 bits, the highest 8 that it uses.
GreyImage to_grey(const Image& image);

struct SlamOptions {
  int features = 0;  ///< In each frame; 0 goes by the image's size.
  bool closes_loops = true;

  /// Keyframes are then mapped on another thread, so `track` never waits, and its results depend on how long that
  /// takes. `run_slam` does so for live input, unless this says no.
  std::optional<bool> maps_in_background;
};

/// Whether the images bear out the rig's calibration.
struct RigVerdict {
  double row_offset_px = 0;  ///< Between left and right, once both are rectified.
  double right_delay_s = 0;  ///< 0 unless the images show one, which takes motion.
  std::string fault;         ///< Empty if there is none.
  bool is_wrong = false;     ///< The fault is so large that no result can be trusted.
};

enum class SlamState {
  tracking,
  lost,
  adrift,  ///< Lost too, but it is mapping what it sees, and will join that to the rest if the two meet.
};

struct SlamFix {
  SlamState state = SlamState::lost;
  std::optional<Pose> map_from_camera;  ///< Only while tracking. The first frame with a pose fixes the map's frame.
  int matches = 0;
  bool is_keyframe = false;
};

struct TimedPose {
  double time_s = 0;
  Pose map_from_camera = Pose::Identity();  ///< Of the left camera, as it is mounted and not as it is rectified.
  std::size_t frame = 0;                    ///< From 0, lost frames included.
};

struct SlamPoint {
  Vector3 position_m;
  Vector3 to_cameras;      ///< The mean direction to those that saw it.
  double deviation_m = 0;  ///< Along that direction, if the poses are right.
  int keyframes = 0;
  std::uint8_t grey = 0;
  bool is_confirmed = false;  ///< It was found again from elsewhere.
};

/// The frames of two keyframes that were found to show one place.
struct SlamLoop {
  std::size_t frame = 0, earlier_frame = 0;
  Pose earlier_from_camera = Pose::Identity();  ///< As the images have it.
};

/// All that could be joined into one frame of reference, which is its first camera's.
struct SlamMap {
  std::vector<TimedPose> trajectory;  ///< With all that is known by now, so better than what `track` gave out.
  std::vector<SlamPoint> points;
  std::vector<std::size_t> keyframes;  ///< Their frames.
  std::vector<SlamLoop> loops;
};

namespace slam {
struct Frame;
class System;
}  // namespace slam

/// The features of one pair of images.
using StereoFeatures = std::shared_ptr<const slam::Frame>;

/// It shares nothing with any other. The same frames and seed give the same result on any number of threads.
class StereoSlam {
 public:
  /// Throws InputError for a rig that is no stereo pair, and DeviceError. Of `run` it takes the device and the seed.
  explicit StereoSlam(const StereoRig& rig, const SlamOptions& options = {}, const RunOptions& run = {});
  StereoSlam(StereoSlam&& other) noexcept;
  StereoSlam& operator=(StereoSlam&& other) noexcept;
  ~StereoSlam();

  /// The half of the work that needs no map: any number of threads may do it ahead, also while `track` runs. Throws
  /// InputError for an image of the wrong size.
  [[nodiscard]] StereoFeatures describe(const GreyImage& left, const GreyImage& right) const;

  /// The same, and the pair also counts towards `rig_verdict`. It takes twice as long, so one in thirty will do.
  [[nodiscard]] StereoFeatures describe_and_check(const GreyImage& left, const GreyImage& right) const;
  [[nodiscard]] RigVerdict rig_verdict() const;

  /// Unless it maps in the background, a keyframe is mapped before it returns. Throws InputError if time does not go
  /// on, or if the first images with any texture have left and right swapped.
  SlamFix track(double time_s, const StereoFeatures& features);
  SlamFix track(double time_s, const GreyImage& left, const GreyImage& right) {
    return track(time_s, describe(left, right));
  }

  /// Adjusts all keyframes and points together, as is worth doing at the end. Tracking may go on.
  void refine();

  /// The oldest first, which is the one that `track` gives poses in.
  [[nodiscard]] std::vector<SlamMap> maps() const;

  /// While there is no map, why not.
  [[nodiscard]] std::string trouble() const;

 private:
  std::unique_ptr<slam::System> system_;
};

/// In the left camera's rectified image.
struct StereoDepth {
  Lens lens;
  Pose left_from_camera = Pose::Identity();
  std::vector<float> depths_m;  ///< Along z, by rows. 0 where it is not known.
  GreyImage image;
};

/// Dense depth from stereo pairs, by semi-global matching on the CPU. Any number of threads may use it.
class DenseStereo {
 public:
  /// Both throw InputError.
  explicit DenseStereo(const StereoRig& rig);

  /// It leaves out what is so far that its depth would err by over `largest_error_m`, and what has no texture.
  [[nodiscard]] StereoDepth find(const GreyImage& left, const GreyImage& right, double largest_error_m = 0.1) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

struct SlamJobOptions {
  /// A folder in the layout of EuRoC or KITTI, or with a rig.yaml; the left folder; or any of SensorInput's paths.
  std::filesystem::path dataset;
  std::filesystem::path right_folder;  ///< Makes `dataset` the left one. Or the right camera's address.
  std::filesystem::path rig;           ///< In place of the data's own calibration.
  std::filesystem::path truth;
  std::optional<double> rate_hz;  ///< For images that have no times.
  SlamOptions slam;
  SensorOptions sensors{};
};

/// Of positions, after the rigid motion that makes it least. The scale is not fitted.
struct TrajectoryError {
  std::size_t compared = 0;
  double rms_m = 0, largest_m = 0;
  double standing_still_rms_m = 0;
  bool truth_is_of_body = false;  ///< It was moved to the camera by the left sensor.yaml's T_BS.
};

struct SlamReport {
  std::size_t frames = 0;
  std::vector<SlamMap> maps;  ///< That with the most frames first. Only their confirmed points.
  std::optional<TrajectoryError> error;
  double video_s = 0, wall_s = 0;
  std::string device;
  std::vector<std::string> warnings;
  std::vector<std::string> shortfalls;  ///< What is missing from the result.
  RigVerdict rig;
  SensorReport sensors;
};

/// Writes trajectory.tum, map.ply, trajectory.svg, index.html and slam.json, if any frame has a pose. Throws
/// InputError; being lost is a result.
SlamReport run_slam(const SlamJobOptions& options, const std::filesystem::path& output_folder,
                    const RunOptions& run = {});

std::string to_json(const SlamReport& report);

}  // namespace vestige
