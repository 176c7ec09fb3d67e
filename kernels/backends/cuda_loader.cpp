#include <dlfcn.h>

#include <filesystem>

#include "kernels/backends/backend.h"
#include "vestige/error.h"

namespace vestige::kernels {
namespace {

constexpr const char* kLibrary = "libvestige_cuda.so";

/// In ../lib from the program, as in the build tree and in a package; otherwise wherever the loader finds it.
std::filesystem::path library_path() {
  std::error_code ignored;
  const auto beside = std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path() / "../lib" / kLibrary;
  return std::filesystem::exists(beside, ignored) ? beside : kLibrary;
}

}  // namespace

Backend load_cuda_backend() {
  // Never closed: the objects that it makes run its code until the process ends.
  void* library = dlopen(library_path().c_str(), RTLD_NOW | RTLD_LOCAL);
  void* entry = library != nullptr ? dlsym(library, "vestige_open_cuda") : nullptr;
  if (entry == nullptr) {
    throw DeviceError(std::string("the CUDA back end, which needs nvcc to build and cuBLAS to run, did not load (") +
                      dlerror() + ")");
  }
  Backend backend{};
  reinterpret_cast<decltype(&vestige_open_cuda)>(entry)(&backend);
  return backend;
}

}  // namespace vestige::kernels
