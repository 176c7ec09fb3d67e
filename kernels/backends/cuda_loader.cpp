#include "kernels/backends/backend.h"
#include "kernels/backends/module.h"
#include "vestige/error.h"

namespace vestige::kernels {

Backend load_cuda_backend() {
  std::string fault;
  void* entry = find_in_module("libvestige_cuda.so", "vestige_open_cuda", fault);
  if (entry == nullptr)
    throw DeviceError("the CUDA back end, which needs nvcc to build and cuBLAS to run, did not load (" + fault + ")");
  Backend backend{};
  reinterpret_cast<decltype(&vestige_open_cuda)>(entry)(&backend);
  return backend;
}

}  // namespace vestige::kernels
