// What a map is built from: scans, a rig's frames, or sensors' messages, each as a run of measurements.
#pragma once

#include <variant>

#include "host/feed/sources.h"
#include "host/geometry/depth_pixels.h"
#include "host/sense/synchronizer.h"
#include "vestige/map.h"

namespace vestige::pipeline {

struct ComingMeasurement {
  std::string name;
  std::function<std::variant<Measurement, geometry::DepthPixels>()> read;  ///< On any thread, once.

  // Of one that came as messages.
  std::optional<sense::Frame> frame{};
  Pose map_from_sensor = Pose::Identity(), map_from_body = Pose::Identity();
};

/// It adds its warnings and shortfalls to the MapInfo that it was opened with.
class MeasurementSource {
 public:
  MeasurementSource() = default;
  MeasurementSource(const MeasurementSource&) = delete;
  MeasurementSource& operator=(const MeasurementSource&) = delete;
  virtual ~MeasurementSource() = default;

  virtual void start(double /*voxel_m*/) {}

  /// What has no pose is left out. Nothing at the end.
  virtual std::optional<ComingMeasurement> next() = 0;

  /// It is in the map now.
  virtual void note_done(const ComingMeasurement& /*measurement*/) {}
  virtual void finish() {}

  std::string name;
  std::vector<Path> files;
  bool may_read_ahead = false;
  bool has_own_frame = false;  ///< Its poses start from where its sensor did.
};

/// All three must outlive them.
std::vector<std::unique_ptr<MeasurementSource>> open_measurements(const MapBuildOptions& options, const Job& job,
                                                                  MapInfo& info);

}  // namespace vestige::pipeline
