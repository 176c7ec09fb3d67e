// The cuBLAS handle of both stand-ins: the emulator's and the PTX interpreter's.
#pragma once

#include <cublas_v2.h>

struct cublasContext {  // NOLINT(readability-identifier-naming): cuBLAS's name.
  cudaStream_t stream = nullptr;
};
