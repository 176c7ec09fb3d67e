// Reductions in a fixed order, so that the same input gives the same bits.
#pragma once

#include "kernels/runtime/cuda_launch.cuh"

namespace vestige::kernels::one_lane {

struct Sum {
  template <class T>
  __device__ T operator()(T a, T b) const {
    return a + b;
  }
};

struct Least {
  template <class T>
  __device__ T operator()(T a, T b) const {
    return b < a ? b : a;
  }
};

/// Every lane of the warp calls it and gets the result.
template <class T, class Combine>
__device__ __forceinline__ T reduce_warp(T value, Combine combine) {
  for (int distance = kWarpSize / 2; distance > 0; distance /= 2) {
    value = combine(value, __shfl_xor_sync(kWholeWarp, value, distance));
  }
  return value;
}

/// Every thread of the block calls it and gets the result. `per_warp` is shared memory that serves this call alone.
template <class T, class Combine>
__device__ __forceinline__ T reduce_block(T value, Combine combine, T* per_warp) {
  value = reduce_warp(value, combine);
  if (threadIdx.x % kWarpSize == 0) per_warp[threadIdx.x / kWarpSize] = value;
  __syncthreads();
  value = per_warp[0];
  for (unsigned warp = 1; warp < blockDim.x / kWarpSize; ++warp) value = combine(value, per_warp[warp]);
  return value;
}

}  // namespace vestige::kernels::one_lane
