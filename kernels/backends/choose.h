// What `--device` means.
#pragma once

#include <filesystem>
#include <functional>

#include "kernels/backends/backend.h"
#include "vestige/device.h"

namespace vestige::kernels {

struct ChosenBackend {
  Backend backend;
  std::string warning;  ///< Why a GPU that is there goes unused.
};

/// The file that lists the GPUs that have passed the self-check; empty if the user has no cache folder.
std::filesystem::path checked_gpus_file();

/// Throws NoDeviceError if `choice` is cuda and there is no GPU to use.
ChosenBackend choose_backend(DeviceChoice choice);

ChosenBackend choose_backend(DeviceChoice choice, const std::function<Backend()>& open_gpu,
                             const std::filesystem::path& checked_gpus);

}  // namespace vestige::kernels
