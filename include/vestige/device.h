#pragma once

namespace [[gnu::visibility("default")]] vestige {

enum class DeviceChoice {
  automatic,  ///< The GPU if there is one and it agrees with the CPU on a small case; otherwise the CPU.
  cpu,
  cuda,  ///< The GPU, or a NoDeviceError.
};

}  // namespace vestige
