// Statuses, streams and launches. This is the only place that differs between nvcc and the tests' fiber harness.
#pragma once

#include <cuda_runtime.h>

#include <atomic>
#include <mutex>
#include <string>

#include "kernels/runtime/one_lane.h"
#include "vestige/error.h"

namespace vestige::kernels::one_lane {

constexpr int kWarpSize = 32;
constexpr unsigned kWholeWarp = 0xffffffffU;

inline void check(cudaError_t status, const char* doing) {
  if (status == cudaSuccess) return;
  if (status == cudaErrorMemoryAllocation) {
    static_cast<void>(cudaGetLastError());  // Or the check of a later launch would find it.
    throw DeviceError(std::string("the GPU ran out of memory in ") + doing + "; free some, or use `device` cpu");
  }
  throw DeviceError(std::string("CUDA failed in ") + doing + ": " + cudaGetErrorString(status));
}

/// Destructors cannot throw. The first failure in one is kept, and the thread's next wait reports it.
inline cudaError_t& failed_release() {
  static thread_local cudaError_t status = cudaSuccess;
  return status;
}

inline void check_release(cudaError_t status) {
  if (failed_release() == cudaSuccess) failed_release() = status;
}

class Stream {
 public:
  Stream() { check(cudaStreamCreateWithFlags(&stream_, cudaStreamNonBlocking), "cudaStreamCreate"); }
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  ~Stream() { check_release(cudaStreamDestroy(stream_)); }

  [[nodiscard]] cudaStream_t get() const { return stream_; }
  void wait() const {
    check(cudaStreamSynchronize(stream_), "cudaStreamSynchronize");
    const cudaError_t released = failed_release();
    failed_release() = cudaSuccess;
    check(released, "releasing a buffer or stream");
  }

 private:
  cudaStream_t stream_ = nullptr;
};

/// Adds up the time that kernels take on the device, for benchmarks. While it runs, they run one at a time.
struct KernelClock {
  std::atomic<bool> is_running{false};
  std::mutex mutex;
  double seconds = 0;
};

inline KernelClock& kernel_clock() {
  static KernelClock clock;
  return clock;
}

/// Gives the clock, if it runs, what is queued on the stream while this lives.
class KernelTiming {
 public:
  explicit KernelTiming(const Stream& stream) : stream_(stream) {
    if (!kernel_clock().is_running) return;
    lock_ = std::unique_lock(kernel_clock().mutex);
    record(start_);
  }
  KernelTiming(const KernelTiming&) = delete;
  KernelTiming& operator=(const KernelTiming&) = delete;
  ~KernelTiming() {
    if (!lock_.owns_lock()) return;
    record(end_);
    float milliseconds = 0;
    check_release(cudaEventSynchronize(end_));
    check_release(cudaEventElapsedTime(&milliseconds, start_, end_));
    kernel_clock().seconds += milliseconds / 1000.0;
    check_release(cudaEventDestroy(start_));
    check_release(cudaEventDestroy(end_));
  }

 private:
  void record(cudaEvent_t& event) const {
    check_release(cudaEventCreate(&event));
    check_release(cudaEventRecord(event, stream_.get()));
  }

  const Stream& stream_;
  std::unique_lock<std::mutex> lock_;
  cudaEvent_t start_ = nullptr, end_ = nullptr;
};

struct LaunchShape {
  dim3 blocks;
  unsigned threads = 0;
  std::size_t shared_bytes = 0;
};

/// Enough blocks of `threads` for one thread an item.
inline LaunchShape cover(std::size_t items, unsigned threads, std::size_t shared_bytes = 0) {
  return {dim3(static_cast<unsigned>(divide_up<std::size_t>(items, threads))), threads, shared_bytes};
}

/// An empty grid is no error here: it launches nothing.
template <class... Parameters, class... Arguments>
void launch(void (*kernel)(Parameters...), const LaunchShape& shape, const Stream& stream, Arguments... arguments) {
  if (shape.blocks.x == 0 || shape.blocks.y == 0) return;
  const KernelTiming timing(stream);
#ifdef __CUDACC__
  kernel<<<shape.blocks, shape.threads, shape.shared_bytes, stream.get()>>>(arguments...);
#else
  emulation::launch(shape.blocks, shape.threads, shape.shared_bytes, stream.get(), [=] { kernel(arguments...); });
#endif
  check(cudaGetLastError(), "a kernel launch");
}

template <class T>
__device__ __forceinline__ T* dynamic_shared() {
#ifdef __CUDACC__
  extern __shared__ __align__(16) unsigned char bytes[];
  return reinterpret_cast<T*>(bytes);
#else
  return static_cast<T*>(emulation::dynamic_shared());
#endif
}

__device__ __forceinline__ std::size_t global_thread() {
  return static_cast<std::size_t>(blockIdx.x) * blockDim.x + threadIdx.x;
}

}  // namespace vestige::kernels::one_lane
