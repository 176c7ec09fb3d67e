#include "kernels/backends/choose.h"

#include <cstdlib>
#include <fstream>
#include <sstream>

#include "kernels/backends/self_check.h"
#include "vestige/error.h"
#include "vestige/version.h"

namespace vestige::kernels {
namespace {

bool has_line(const std::filesystem::path& file, const std::string& wanted) {
  std::ifstream in(file);
  for (std::string line; std::getline(in, line);) {
    if (line == wanted) return true;
  }
  return false;
}

/// Failing to remember costs only another check.
void try_append_line(const std::filesystem::path& file, const std::string& line) {
  std::error_code ignored;
  std::filesystem::create_directories(file.parent_path(), ignored);
  std::ofstream(file, std::ios::app) << line << '\n';
}

/// Another build of one version has other kernels, so the library's contents count too.
std::string entry_for(const Backend& gpu) {
  std::ostringstream code;
  code << std::ifstream(gpu.library, std::ios::binary).rdbuf();
  return std::string(kVersion) + " " + std::to_string(std::hash<std::string>()(code.str())) + " " + gpu.hardware;
}

/// A machine without a driver needs no warning that it has no GPU.
bool has_gpu_driver() {
  if (named_cuda_library() != nullptr) return true;
  std::error_code ignored;
  for (const char* node : {"/dev/nvidiactl", "/dev/nvgpu", "/dev/nvhost-gpu", "/dev/dxg"}) {
    if (std::filesystem::exists(node, ignored)) return true;
  }
  return false;
}

}  // namespace

std::filesystem::path checked_gpus_file() {
  const char* cache = std::getenv("XDG_CACHE_HOME");
  const char* home = std::getenv("HOME");
  if (cache != nullptr && *cache != 0) return std::filesystem::path(cache) / "vestige/checked_gpus";
  if (home != nullptr && *home != 0) return std::filesystem::path(home) / ".cache/vestige/checked_gpus";
  return {};
}

ChosenBackend choose_backend(DeviceChoice choice) {
  if (choice == DeviceChoice::automatic && !has_gpu_driver()) return {cpu_backend(), {}};
  return choose_backend(choice, load_cuda_backend, checked_gpus_file());
}

ChosenBackend choose_backend(DeviceChoice choice, const std::function<Backend()>& open_gpu,
                             const std::filesystem::path& checked_gpus) {
  if (choice == DeviceChoice::cpu) return {cpu_backend(), {}};
  Backend gpu{};
  try {
    gpu = open_gpu();
  } catch (const DeviceError& error) {
    if (choice == DeviceChoice::automatic) return {cpu_backend(), std::string("using the CPU: ") + error.what()};
    throw NoDeviceError(std::string("`device` cuda: ") + error.what() + "; use `device` cpu or `device` auto");
  }
  if (choice == DeviceChoice::cuda) return {gpu, {}};
  const std::string entry = entry_for(gpu);
  if (has_line(checked_gpus, entry)) return {gpu, {}};
  for (const std::string_view family : kFamilies) {
    const std::string fault = check_family(gpu, family);
    if (fault.empty()) continue;
    return {cpu_backend(), "using the CPU: on " + gpu.hardware + " the " + std::string(family) +
                               " kernels failed their check (" + fault + ")"};
  }
  try_append_line(checked_gpus, entry);
  return {gpu, {}};
}

}  // namespace vestige::kernels
