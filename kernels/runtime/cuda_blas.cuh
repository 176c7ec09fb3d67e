// cuBLAS takes long to load and much memory, so it is loaded by the first large product, and may be absent.
#pragma once

#include <cublas_v2.h>
#include <dlfcn.h>

#include <memory>

#include "kernels/runtime/cuda_launch.cuh"

namespace vestige::kernels::one_lane {

struct BlasLibrary {
  decltype(&cublasCreate) create;
  decltype(&cublasDestroy) destroy;
  decltype(&cublasSetStream) set_stream;
  decltype(&cublasSgemm) sgemm;
  decltype(&cublasGetStatusString) status_string;

  /// Null if it is not installed.
  static const BlasLibrary* get() {
#ifdef __CUDACC__
    static BlasLibrary library{};
    static const bool is_loaded = [] {
      void* handle = dlopen(("libcublas.so." + std::to_string(CUBLAS_VER_MAJOR)).c_str(), RTLD_NOW | RTLD_LOCAL);
      const auto find = [&](auto& function, const char* name) {
        function = reinterpret_cast<std::remove_reference_t<decltype(function)>>(dlsym(handle, name));
        return function != nullptr;
      };
      return handle != nullptr && find(library.create, "cublasCreate_v2") &&
             find(library.destroy, "cublasDestroy_v2") && find(library.set_stream, "cublasSetStream_v2") &&
             find(library.sgemm, "cublasSgemm_v2") && find(library.status_string, "cublasGetStatusString");
    }();
    return is_loaded ? &library : nullptr;
#else
    static const BlasLibrary library{cublasCreate, cublasDestroy, cublasSetStream, cublasSgemm, cublasGetStatusString};
    return &library;
#endif
  }
};

/// A cuBLAS handle that works on one stream.
class Blas {
 public:
  Blas(const BlasLibrary& library, const Stream& stream)
      : library_(library), stream_(stream), handle_(nullptr, Destroy{library}) {
    cublasHandle_t handle = nullptr;
    check_status(library.create(&handle), "cublasCreate");
    handle_.reset(handle);
    check_status(library.set_stream(handle, stream.get()), "cublasSetStream");
  }

  /// Of `m` vectors in `a` with `n` in `b`, which lie one after another. Those of one vector of `b` lie together.
  void dot_products(int m, int n, int length, const float* a, const float* b, float* products) const {
    const float one = 1;
    const float zero = 0;
    const KernelTiming timing(stream_);
    check_status(library_.sgemm(handle_.get(), CUBLAS_OP_T, CUBLAS_OP_N, m, n, length, &one, a, length, b, length,
                                &zero, products, m),
                 "cublasSgemm");
  }

 private:
  void check_status(cublasStatus_t status, const char* doing) const {
    if (status == CUBLAS_STATUS_SUCCESS) return;
    throw DeviceError(std::string("cuBLAS failed in ") + doing + ": " + library_.status_string(status));
  }

  struct Destroy {
    const BlasLibrary& library;
    void operator()(cublasHandle_t handle) const {
      check_release(library.destroy(handle) == CUBLAS_STATUS_SUCCESS ? cudaSuccess : cudaErrorUnknown);
    }
  };
  const BlasLibrary& library_;
  const Stream& stream_;
  std::unique_ptr<cublasContext, Destroy> handle_;
};

}  // namespace vestige::kernels::one_lane
