#include <dlfcn.h>

#include <cstdlib>

#include "kernels/backends/backend.h"
#include "kernels/backends/module.h"
#include "vestige/error.h"

namespace vestige::kernels {

const char* named_cuda_library() {
  const char* named = secure_getenv("VESTIGE_CUDA_LIBRARY");
  return named != nullptr && *named != 0 ? named : nullptr;
}

Backend load_cuda_backend() {
  const char* named = named_cuda_library();
  std::string fault;
  void* entry = find_in_module(named != nullptr ? named : "libvestige_cuda.so", "vestige_open_cuda", fault);
  if (entry == nullptr) throw DeviceError("the CUDA back end, which needs nvcc to build, did not load (" + fault + ")");
  Backend backend{};
  reinterpret_cast<decltype(&vestige_open_cuda)>(entry)(&backend);
  if (Dl_info origin; dladdr(entry, &origin) != 0) backend.library = origin.dli_fname;
  return backend;
}

}  // namespace vestige::kernels
