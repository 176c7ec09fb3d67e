// Stands in for libcublas, in a library of that name, so that the tests see whether and how a job loads it.
#include <cblas.h>
#include <cublas_v2.h>

#include "tests/emulation/blas_handle.h"
#include "tests/ptx/device.h"

namespace {

__attribute__((constructor)) void count_loading() {
  ptx::with_device([](ptx::Device& device) { ++device.calls["cublas_loads"]; });
}

/// `rows` and `columns` are those after the operation.
float* matrix_in(const ptx::Memory& memory, const float* values, std::size_t pitch, std::size_t rows,
                 std::size_t columns, cublasOperation_t operation = CUBLAS_OP_N) {
  if (operation != CUBLAS_OP_N) std::swap(rows, columns);
  if (pitch < rows) throw ptx::Fault("a matrix's pitch is too small");
  return reinterpret_cast<float*>(memory.bytes_at(values, ((columns - 1) * pitch + rows) * sizeof(float)));
}

CBLAS_TRANSPOSE transpose_of(cublasOperation_t operation) {
  return operation == CUBLAS_OP_N ? CblasNoTrans : CblasTrans;
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming): these are cuBLAS's names.

const char* cublasGetStatusString(cublasStatus_t /*status*/) { return "the GPU is lost"; }

cublasStatus_t cublasSgemm(cublasHandle_t handle, cublasOperation_t op_a, cublasOperation_t op_b, int m, int n, int k,
                           const float* alpha, const float* a, int lda, const float* b, int ldb, const float* beta,
                           float* c, int ldc) {
  cublasStatus_t status = CUBLAS_STATUS_SUCCESS;
  ptx::with_device([&](ptx::Device& device) {
    if (device.status() != cudaSuccess) status = CUBLAS_STATUS_EXECUTION_FAILED;
    ++device.calls["cublas_products"];
    device.enqueue(handle->stream, [=, &memory = device.memory, product_scale = *alpha, old_scale = *beta] {
      cblas_sgemm(CblasColMajor, transpose_of(op_a), transpose_of(op_b), m, n, k, product_scale,
                  matrix_in(memory, a, lda, m, k, op_a), lda, matrix_in(memory, b, ldb, k, n, op_b), ldb, old_scale,
                  matrix_in(memory, c, ldc, m, n), ldc);
    });
  });
  return status;
}

// NOLINTEND(readability-identifier-naming)
