// Keyframes and points. Those that have not been merged yet are submaps, each in a frame of its own.
#pragma once

#include <memory>

#include "host/slam/frame.h"

namespace vestige::slam {

constexpr int kNone = -1;

/// A frame with a pose.
struct View {
  std::shared_ptr<const Frame> frame;
  Pose camera_from_map = Pose::Identity();
  std::vector<int> points;  ///< For each feature, or kNone.

  [[nodiscard]] Vector3 center_m() const {
    return -(camera_from_map.linear().transpose() * camera_from_map.translation());
  }
};

struct Keyframe : View {
  std::size_t number = 0;  ///< Of its frame.
  int submap = 0;          ///< The keyframe that the submap started with, which never moves within it.
  double depth_m = 1;      ///< The median, which is what distances are measured against.
  int parent = kNone;      ///< Once it is culled: the keyframe that it moves with.
  Pose camera_from_parent = Pose::Identity();

  [[nodiscard]] bool is_live() const { return parent == kNone; }
};

struct Observation {
  int keyframe, feature;
};

struct MapPoint {
  Vector3 position_m;
  Vector3 depth_sigma_m = Vector3::Zero();  ///< One standard deviation of its depth, towards the cameras.
  std::vector<Observation> observations;    ///< None once it is culled.
  int expected = 0, found = 0;              ///< In how many frames.
};

struct Covisibility {
  int keyframe;
  int shared_points;
};

class Atlas {
 public:
  explicit Atlas(const StereoCamera& stereo_camera) : camera(stereo_camera) {}

  /// With kNone for `submap`, it starts one.
  int add_keyframe(const View& view, std::size_t number, int submap);
  int add_point(const Vector3& position_m, const Observation& observation);

  /// Does nothing if the feature has a point, or the keyframe has this one.
  void link(int point, const Observation& observation);

  /// A point that can no longer be triangulated goes.
  void unlink(const Observation& observation);
  void remove_point(int point);
  void merge_points(int a, int b);
  void remove_keyframe(int keyframe, int parent);
  void update_depth_sigma(int point);

  /// The keyframes that see any of `some`, those with the most first.
  [[nodiscard]] std::vector<Covisibility> observers_of(const std::vector<int>& some) const;
  [[nodiscard]] std::vector<Covisibility> covisible_with(int keyframe) const;

  /// The keyframe, and at most `count` covisible ones.
  [[nodiscard]] std::vector<int> around(int keyframe, std::size_t count) const;

  /// Each once.
  [[nodiscard]] std::vector<int> points_of(const std::vector<int>& some) const;
  [[nodiscard]] std::vector<int> keyframes_of(int submap) const;

  /// Of a culled keyframe too.
  [[nodiscard]] Pose camera_from_map(int keyframe) const;
  [[nodiscard]] int live_ancestor(int keyframe) const;

  /// Each point goes with its first keyframe.
  void move_keyframes(const std::vector<int>& some, const std::vector<Pose>& cameras_from_map);

  [[nodiscard]] const Feature& feature(const Observation& observation) const {
    return keyframes[observation.keyframe].frame->features[observation.feature];
  }

  /// In deviations; infinite behind the camera.
  [[nodiscard]] double squared_error(const Vector3& position_m, const Observation& observation) const;

  StereoCamera camera;
  std::vector<Keyframe> keyframes;
  std::vector<MapPoint> points;
};

/// Without any depth, that of one pixel of disparity.
double median_depth_m(const StereoCamera& camera, const Frame& frame);

/// Of a point that only one stereo pair has measured, in its camera's frame.
Vector3 stereo_depth_sigma_m(const StereoCamera& camera, const Feature& feature);

}  // namespace vestige::slam
