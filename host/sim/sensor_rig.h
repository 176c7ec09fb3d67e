// A vehicle that carries one of each sensor through a site.
#pragma once

#include "host/geometry/world.h"
#include "host/sim/video_scene.h"
#include "vestige/sensors.h"

namespace vestige::sim {

/// The vehicle's pose at a time from 0: x ahead, y to the left, z up.
using PoseOverTime = std::function<Pose(double time_s)>;

/// 16 x 10 x 5 m, with pillars and furniture, and no symmetry.
Mesh sensor_hall();

/// Laps of an ellipse about the middle of `bounds_m`, at a walk, swaying a little.
PoseOverTime laps_within(const Bounds& bounds_m);

/// Any number of threads may use it.
class SensorRig {
 public:
  struct Stream {
    std::string topic, frame;
    SensorKind kind;
    double rate_hz;  ///< 0 for one that is sent once.
    std::function<SensorData(double time_s, std::uint64_t number)> measure;
  };

  /// `camera` is that of the stereo pair and of the depth camera.
  SensorRig(Mesh site, PoseOverTime motion, const Camera& camera, std::uint64_t seed);

  [[nodiscard]] const std::vector<Stream>& streams() const { return streams_; }

 private:
  void add_camera(const std::string& name, const Camera& camera, const Vector3& at_m, double rate_hz,
                  std::function<SensorImage(const Pose& site_from_camera, std::uint64_t seed)> expose);
  [[nodiscard]] SensorImage depth_image(const Camera& camera, const Pose& site_from_camera, std::uint64_t seed) const;
  [[nodiscard]] SensorImage thermal_image(const Camera& camera, const Pose& site_from_camera) const;
  [[nodiscard]] Sweep sweep(double time_s, std::uint64_t number) const;
  [[nodiscard]] RangeScan range_scan(double time_s, std::uint64_t number) const;
  [[nodiscard]] Pose drifting_pose(double time_s) const;

  geometry::World world_;
  Bounds bounds_m_;
  VideoScene video_;
  PoseOverTime motion_;
  std::uint64_t seed_;
  std::vector<FrameTransform> mounts_;
  std::vector<Stream> streams_;
};

}  // namespace vestige::sim
