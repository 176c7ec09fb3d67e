// Sensor fusion of a rig's depth, colour and thermal images, in memory.
#pragma once

#include <memory>
#include <vector>

#include "vestige/context.h"
#include "vestige/image.h"
#include "vestige/rig.h"

namespace [[gnu::visibility("default")]] vestige {

/// What one camera took of a frame: the member of its kind, with the size of its lens. A colour or thermal camera that
/// missed the frame leaves all empty.
struct CameraImage {
  Image color;
  ThermalImage thermal;

  /// By rows, before the correction of the camera's RangeModel. 0 is a ray without a return, and NaN or infinity a
  /// pixel that tells nothing.
  std::vector<float> depth_m;
};

/// Registers the images of a frame to each other through its depth, allowing for occlusion. Cameras are numbered as
/// the rig lists them. One thread may use it at a time. Calls throw InputError, DeviceError and Cancelled.
class SensorFusion {
 public:
  /// The rig has exactly one depth camera, and each lens has its size.
  explicit SensorFusion(const Rig& rig, const Context& context = Context());
  SensorFusion(SensorFusion&& other) noexcept;
  SensorFusion& operator=(SensorFusion&& other) noexcept;
  ~SensorFusion();

  /// One for each camera. The calls below are about this frame. After an InputError the frame before stays.
  void set_frame(std::vector<CameraImage> images);
  [[nodiscard]] const std::vector<CameraImage>& frame() const;

  /// A point for each pixel with a depth. It takes its colour and its temperature from the nearest cameras that see it.
  [[nodiscard]] Measurement measurement(const Pose& world_from_rig = Pose::Identity());

  /// For each pixel of `camera`, by rows; NaN where no thermal camera sees what it shows.
  [[nodiscard]] std::vector<float> temperatures_c(std::size_t camera);

  /// For each pixel of `camera`, by rows: 1 / z in its frame, corrected; 0 where that is not known.
  [[nodiscard]] std::vector<float> inverse_depths_per_m(std::size_t camera);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace vestige
