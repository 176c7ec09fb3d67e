#include <cblas.h>
#include <cublas_v2.h>

#include "tests/emulation/blas_handle.h"
#include "tests/emulation/internals.h"

const char* cublasGetStatusString(cublasStatus_t /*status*/) { return "CUBLAS_STATUS_INVALID_VALUE"; }

cublasStatus_t cublasSgemm(cublasHandle_t handle, cublasOperation_t op_a, cublasOperation_t op_b, int m, int n, int k,
                           const float* alpha, const float* a, int lda, const float* b, int ldb, const float* beta,
                           float* c, int ldc) {
  const auto holds = [](const float* matrix, int pitch, int rows, int columns, cublasOperation_t op) {
    if (op == CUBLAS_OP_T) std::swap(rows, columns);
    return pitch >= rows && emulation::is_on_device(matrix, sizeof(float) * pitch * columns);
  };
  if (!holds(a, lda, m, k, op_a) || !holds(b, ldb, k, n, op_b) || !holds(c, ldc, m, n, CUBLAS_OP_N)) {
    return CUBLAS_STATUS_INVALID_VALUE;
  }
  emulation::enqueue(handle->stream, [=, product_scale = *alpha, old_scale = *beta] {
    cblas_sgemm(CblasColMajor, op_a == CUBLAS_OP_T ? CblasTrans : CblasNoTrans,
                op_b == CUBLAS_OP_T ? CblasTrans : CblasNoTrans, m, n, k, product_scale, a, lda, b, ldb, old_scale, c,
                ldc);
  });
  return CUBLAS_STATUS_SUCCESS;
}
