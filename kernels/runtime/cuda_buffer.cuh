// Device memory. Buffers only grow, so a loop over batches of one size allocates once.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "kernels/runtime/cuda_launch.cuh"

namespace vestige::kernels::one_lane {

/// True on a Jetson, where pinned host memory is the GPU's own DRAM, but is not cached by the GPU.
inline bool gpu_shares_host_memory() {
  int device = 0;
  int integrated = 0;
  check(cudaGetDevice(&device), "cudaGetDevice");
  check(cudaDeviceGetAttribute(&integrated, cudaDevAttrIntegrated, device), "cudaDeviceGetAttribute");
  return integrated != 0;
}

/// What one object may take for the pieces of its work: a quarter of the memory that is free when it is made.
class PieceRoom {
 public:
  PieceRoom() {
    std::size_t total_bytes = 0;
    check(cudaMemGetInfo(&bytes_, &total_bytes), "cudaMemGetInfo");
    bytes_ /= 4;
  }

  /// How many items make a piece. At least one: if that does not fit, its allocation says so.
  [[nodiscard]] std::size_t items(std::size_t bytes_each, std::size_t most = SIZE_MAX) const {
    return std::max<std::size_t>(std::min(bytes_ / bytes_each, most), 1);
  }

 private:
  std::size_t bytes_ = 0;
};

/// Data that stays on the device between calls.
template <class T>
class DeviceBuffer {
 public:
  /// Growing forgets the contents.
  T* reserve(std::size_t count) {
    if (count > capacity_) {
      data_.reset();
      capacity_ = 0;
      void* memory = nullptr;
      check(cudaMalloc(&memory, count * sizeof(T)), "cudaMalloc");
      data_.reset(static_cast<T*>(memory));
      capacity_ = count;
    }
    return get();
  }

  T* zero(std::size_t count, const Stream& stream) {
    reserve(count);
    if (count > 0) check(cudaMemsetAsync(get(), 0, count * sizeof(T), stream.get()), "cudaMemsetAsync");
    return get();
  }

  /// From pageable memory, for data that is sent once.
  T* upload(const std::vector<T>& values, const Stream& stream) {
    reserve(values.size());
    if (values.empty()) return get();
    check(cudaMemcpyAsync(get(), values.data(), values.size() * sizeof(T), cudaMemcpyHostToDevice, stream.get()),
          "a copy to the GPU");
    stream.wait();
    return get();
  }

  void download(T* to, std::size_t count, const Stream& stream) const {
    if (count == 0) return;
    check(cudaMemcpyAsync(to, get(), count * sizeof(T), cudaMemcpyDeviceToHost, stream.get()), "a copy from the GPU");
    stream.wait();
  }

  [[nodiscard]] T* get() const { return data_.get(); }

 private:
  struct Free {
    void operator()(T* memory) const { check_release(cudaFree(memory)); }
  };
  std::unique_ptr<T, Free> data_;
  std::size_t capacity_ = 0;
};

/// Pinned, so that the GPU copies from and to it by itself.
inline std::shared_ptr<void> pinned_memory(std::size_t bytes, unsigned flags = cudaHostAllocDefault) {
  void* memory = nullptr;
  check(cudaHostAlloc(&memory, bytes, flags), "cudaHostAlloc");
  return {memory, [](void* held) { check_release(cudaFreeHost(held)); }};
}

/// How kernels use a buffer: each byte once, with a warp's accesses side by side; or in any other way.
enum class Use { streamed, cached };

/// Data that crosses on every call: pinned memory with a twin on the device. On a Jetson a streamed buffer is mapped
/// instead, and `send` and `fetch` copy nothing.
template <class T, Use kUse = Use::streamed>
class TransferBuffer {
 public:
  /// Returns the host side. Growing forgets the contents.
  T* resize(std::size_t count) {
    if (count > capacity_) {
      host_.reset();
      capacity_ = 0;
      host_ = pinned_memory(count * sizeof(T), mapped_ ? cudaHostAllocMapped : cudaHostAllocDefault);
      void* memory = nullptr;
      if (mapped_) check(cudaHostGetDevicePointer(&memory, host(), 0), "cudaHostGetDevicePointer");
      device_ = mapped_ ? static_cast<T*>(memory) : twin_.reserve(count);
      capacity_ = count;
    }
    count_ = count;
    return host();
  }

  /// Queues the copy to the device and returns the device side.
  T* send(const Stream& stream) {
    copy(device_, host(), cudaMemcpyHostToDevice, stream);
    return device_;
  }

  /// Queues the copy to the host; it is there after the stream's next wait.
  void fetch(const Stream& stream) { copy(host(), device_, cudaMemcpyDeviceToHost, stream); }

  [[nodiscard]] T* host() const { return static_cast<T*>(host_.get()); }
  [[nodiscard]] T* device() const { return device_; }

 private:
  void copy(T* to, const T* from, cudaMemcpyKind kind, const Stream& stream) const {
    if (mapped_ || count_ == 0) return;
    check(cudaMemcpyAsync(to, from, count_ * sizeof(T), kind, stream.get()), "cudaMemcpyAsync");
  }

  bool mapped_ = kUse == Use::streamed && gpu_shares_host_memory();
  std::shared_ptr<void> host_;
  DeviceBuffer<T> twin_;
  T* device_ = nullptr;
  std::size_t capacity_ = 0;
  std::size_t count_ = 0;
};

/// Queues a copy of `rows` runs of `bytes` each. A pitch is the bytes from one run's start to the next.
inline void copy_rows(void* to, std::size_t to_pitch, const void* from, std::size_t from_pitch, std::size_t bytes,
                      std::size_t rows, cudaMemcpyKind kind, const Stream& stream) {
  check(cudaMemcpy2DAsync(to, to_pitch, from, from_pitch, bytes, rows, kind, stream.get()), "cudaMemcpy2DAsync");
}

inline cudaMemcpyKind copy_kind(const void* resident) {
  return resident != nullptr ? cudaMemcpyDeviceToDevice : cudaMemcpyHostToDevice;
}

/// Lays the x, y and z of `count` points from `first` on end to end, and returns the first float after them.
inline float* pack(const Points& points, std::size_t first, std::size_t count, float* to) {
  for (const std::vector<float>* axis : {&points.x, &points.y, &points.z})
    to = std::copy_n(axis->data() + first, count, to);
  return to;
}

inline float* pack(const Points& points, float* to) { return pack(points, 0, points.size(), to); }

VESTIGE_HD PointsView packed_view(const float* packed, std::size_t count) {
  return {packed, packed + count, packed + 2 * count};
}

}  // namespace vestige::kernels::one_lane
