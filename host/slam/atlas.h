// Keyframes and points. Those that have not been joined yet are pieces, each in a frame of its own.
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
  int piece = 0;           ///< The keyframe that the piece started with, which never moves within it.
  double depth_m = 1;      ///< The median, which is what distances are measured against.
  int heir = kNone;        ///< Once it is culled: the keyframe that it moves with.
  Pose camera_from_heir = Pose::Identity();

  [[nodiscard]] bool is_live() const { return heir == kNone; }
};

struct Sighting {
  int keyframe, feature;
};

struct MapPoint {
  Vector3 position_m;
  Vector3 blur_m = Vector3::Zero();  ///< One deviation of its depth, towards the cameras.
  std::vector<Sighting> sightings;   ///< None once it is culled.
  int expected = 0, found = 0;       ///< In how many frames.
};

struct Neighbour {
  int keyframe;
  int shared_points;
};

class Atlas {
 public:
  explicit Atlas(const StereoCamera& stereo_camera) : camera(stereo_camera) {}

  /// With kNone for `piece`, it starts one.
  int add_keyframe(const View& view, std::size_t number, int piece);
  int add_point(const Vector3& position_m, const Sighting& sighting);

  /// Does nothing if the feature has a point, or the keyframe has this one.
  void link(int point, const Sighting& sighting);

  /// A point that can no longer be placed goes.
  void unlink(const Sighting& sighting);
  void remove_point(int point);
  void merge_points(int a, int b);
  void remove_keyframe(int keyframe, int heir);
  void update_blur(int point);

  /// The keyframes that see any of `some`, those with the most first.
  [[nodiscard]] std::vector<Neighbour> seeing(const std::vector<int>& some) const;
  [[nodiscard]] std::vector<Neighbour> neighbours(int keyframe) const;

  /// The keyframe, and at most `count` of its neighbours.
  [[nodiscard]] std::vector<int> around(int keyframe, std::size_t count) const;

  /// Each once.
  [[nodiscard]] std::vector<int> points_of(const std::vector<int>& some) const;
  [[nodiscard]] std::vector<int> keyframes_of(int piece) const;

  /// Of a culled keyframe too.
  [[nodiscard]] Pose camera_from_map(int keyframe) const;
  [[nodiscard]] int living_heir(int keyframe) const;

  /// Each point goes with its first keyframe.
  void move_keyframes(const std::vector<int>& some, const std::vector<Pose>& cameras_from_map);

  [[nodiscard]] const Feature& feature(const Sighting& sighting) const {
    return keyframes[sighting.keyframe].frame->features[sighting.feature];
  }

  /// In deviations; infinite behind the camera.
  [[nodiscard]] double squared_error(const Vector3& position_m, const Sighting& sighting) const;

  StereoCamera camera;
  std::vector<Keyframe> keyframes;
  std::vector<MapPoint> points;
};

/// Without any depth, that of one pixel of disparity.
double median_depth_m(const StereoCamera& camera, const Frame& frame);

/// Of a point that only one stereo pair has measured, in its camera's frame.
Vector3 stereo_blur_m(const StereoCamera& camera, const Feature& feature);

}  // namespace vestige::slam
