#pragma once

#include <cublas_v2.h>

#include <memory>

#include "kernels/runtime/cuda_launch.cuh"

namespace vestige::kernels::one_lane {

inline void check(cublasStatus_t status, const char* doing) {
  if (status == CUBLAS_STATUS_SUCCESS) return;
  throw DeviceError(std::string("cuBLAS failed in ") + doing + ": " + cublasGetStatusString(status));
}

/// A cuBLAS handle that works on one stream.
class Blas {
 public:
  explicit Blas(const Stream& stream) : stream_(stream) {
    cublasHandle_t handle = nullptr;
    check(cublasCreate(&handle), "cublasCreate");
    handle_.reset(handle);
    check(cublasSetStream(handle, stream.get()), "cublasSetStream");
  }

  /// c (m x n) = a (m x k) times the transpose of b (n x k). All are column-major and dense.
  void multiply_transposed(int m, int n, int k, const float* a, const float* b, float* c) const {
    const float one = 1;
    const float zero = 0;
    const KernelTiming timing(stream_);
    check(cublasSgemm(handle_.get(), CUBLAS_OP_N, CUBLAS_OP_T, m, n, k, &one, a, m, b, n, &zero, c, m), "cublasSgemm");
  }

 private:
  struct Destroy {
    void operator()(cublasHandle_t handle) const {
      check_release(cublasDestroy(handle) == CUBLAS_STATUS_SUCCESS ? cudaSuccess : cudaErrorUnknown);
    }
  };
  const Stream& stream_;
  std::unique_ptr<cublasContext, Destroy> handle_;
};

}  // namespace vestige::kernels::one_lane
