// A team on a GPU: the lanes of one warp. simd_team.inl and cpu_queue.h explain the names. Code for teams branches only
// on values that all lanes share, so a load or a store is coalesced and every lane is active.
#pragma once

#include <limits>
#include <type_traits>
#include <utility>

#include "kernels/runtime/cuda_buffer.cuh"
#include "kernels/runtime/cuda_reduce.cuh"
#include "kernels/runtime/team.h"

#define VESTIGE_STEP __device__ __forceinline__
#define VESTIGE_TEAM __device__ __forceinline__
#define VESTIGE_LAMBDA
#define VESTIGE_SHARED(Type, name, count)                 \
  __shared__ Type name##_of_teams[kTeamsPerBlock][count]; \
  auto* const name = name##_of_teams[threadIdx.x / kLanes]

namespace vestige::kernels::warp {

using one_lane::abs, one_lane::inverse_sqrt, one_lane::max, one_lane::min, one_lane::power_of_two, one_lane::sqrt;
using one_lane::floor_to_int, one_lane::round_to_int, one_lane::to_real, one_lane::truncate_to_int;
using one_lane::has_bit, one_lane::select, one_lane::shift_in_zeros, one_lane::wrapping_mul;
using one_lane::Int, one_lane::kWholeWarp, one_lane::Mask, one_lane::Real;

constexpr int kLanes = one_lane::kWarpSize;
constexpr int kOwnStride = kLanes;
constexpr unsigned kTeamsPerBlock = 4;

// Maths that is shared with one_lane.h is compiled for the host too, where nothing calls it.
VESTIGE_HD Int lane_index() {
#if defined(__CUDA_ARCH__) || !defined(__CUDACC__)
  return static_cast<Int>(threadIdx.x % kLanes);
#else
  return 0;
#endif
}

VESTIGE_HD bool any(Mask mask) {
#if defined(__CUDA_ARCH__) || !defined(__CUDACC__)
  mask = __any_sync(kWholeWarp, mask);
#endif
  return mask;
}

template <class T>
using LaneOf = std::conditional_t<std::is_floating_point_v<T>, Real, Int>;

template <class T>
VESTIGE_HD LaneOf<T> load(const T* from) {
  return from[lane_index()];
}

template <class T>
VESTIGE_HD LaneOf<T> gather(const T* table, Int index) {
  return table[index];
}

#include "kernels/runtime/lane_geometry.inl"

template <class T>
VESTIGE_TEAM LaneOf<T> load_some(const T* from, std::size_t count) {
  return from[std::min<std::size_t>(lane_index(), count - 1)];
}

VESTIGE_TEAM Real3 load_some(PointsView points, std::size_t first, std::size_t count) {
  return {load_some(points.x + first, count), load_some(points.y + first, count), load_some(points.z + first, count)};
}

template <class T>
VESTIGE_TEAM void store(LaneOf<T> value, T* to) {
  if constexpr (sizeof(T) < sizeof(Int))
    value = min(max(value, Int{std::numeric_limits<T>::min()}), Int{std::numeric_limits<T>::max()});
  to[lane_index()] = static_cast<T>(value);
}

template <class T>
VESTIGE_TEAM void store_some(LaneOf<T> value, T* to, std::size_t count) {
  if (static_cast<std::size_t>(lane_index()) < count) store(value, to);
}

VESTIGE_TEAM int first_own() { return lane_index(); }
VESTIGE_TEAM void sync_lanes() { __syncwarp(); }
VESTIGE_TEAM std::uint32_t lane_bits(Mask mask) { return __ballot_sync(kWholeWarp, mask); }

VESTIGE_TEAM int count_lanes(Mask mask) { return __popc(lane_bits(mask)); }

template <class T>
VESTIGE_TEAM T sum_of_lanes(T a) {
  return one_lane::reduce_warp(a, one_lane::Sum());
}
template <class T>
VESTIGE_TEAM T sum_of_own(T a) {
  return sum_of_lanes(a);
}
template <class T>
VESTIGE_TEAM T min_of_lanes(T a) {
  return one_lane::reduce_warp(a, one_lane::Least());
}
template <class T>
VESTIGE_TEAM T max_of_lanes(T a) {
  return one_lane::reduce_warp(a, [](T one, T other) { return one < other ? other : one; });
}

VESTIGE_TEAM Int wrapping_sub(Int a, Int b) {
  return static_cast<Int>(static_cast<std::uint32_t>(a) - static_cast<std::uint32_t>(b));
}
VESTIGE_TEAM int first_lane(Int a) { return __shfl_sync(kWholeWarp, a, 0); }
VESTIGE_TEAM Int bits_of(Real a) { return __float_as_int(a); }
VESTIGE_TEAM Real real_of_bits(Int a) { return __int_as_float(a); }
VESTIGE_TEAM Int count_bits(Int a) { return __popc(a); }
VESTIGE_TEAM int lowest_bit(std::uint64_t bits) { return __ffsll(static_cast<long long>(bits)) - 1; }

template <class T>
VESTIGE_TEAM std::size_t store_chosen(LaneOf<T> value, Mask chosen, T* to) {
  const std::uint32_t lanes = lane_bits(chosen);
  if (chosen) to[__popc(lanes & ((1U << lane_index()) - 1))] = value;
  return __popc(lanes);
}

template <int kBytes>
VESTIGE_TEAM Int gather_bytes(const std::uint8_t* bytes, Int offset) {
  std::uint32_t word = 0;
  VESTIGE_UNROLL
  for (int i = 0; i < kBytes; ++i) word |= std::uint32_t{bytes[offset + i]} << 8 * i;
  return static_cast<Int>(word);
}

VESTIGE_TEAM Int nearby_byte(const std::uint8_t* bytes, Int offset) { return bytes[offset]; }

VESTIGE_TEAM Real nearby_value(const float* values, Int index) { return values[index]; }

template <class Visit, class... Lanes>
VESTIGE_TEAM void each_lane(Mask chosen, Visit visit, Lanes... values) {
  if (chosen) visit(values...);
}

VESTIGE_TEAM int atomic_add(int* counter, int count) { return atomicAdd(counter, count); }
VESTIGE_TEAM void atomic_min(int* least, int value) { atomicMin(least, value); }
VESTIGE_TEAM void atomic_or(std::uint32_t* bits, std::uint32_t added) { atomicOr(bits, added); }
VESTIGE_TEAM std::uint64_t set_if_zero(std::uint64_t* slot, std::uint64_t value) {
  return atomicCAS(reinterpret_cast<unsigned long long*>(slot), 0ULL, static_cast<unsigned long long>(value));
}
VESTIGE_TEAM int claim(int* counter, int count) {
  return first_lane(lane_index() == 0 ? atomicAdd(counter, count) : 0);
}

VESTIGE_TEAM void clear_byte(std::uint8_t* byte) { *byte = 0; }
VESTIGE_TEAM void mark_bytes(std::uint8_t* bytes, Int offset) { bytes[offset] = 1; }

using Bytes = Int;
constexpr int kByteLanes = kLanes;

VESTIGE_TEAM Bytes same_bytes(int value) { return value; }
VESTIGE_TEAM Bytes load_bytes(const std::uint8_t* from) { return load(from); }
VESTIGE_TEAM void store_bytes(Bytes a, std::uint8_t* to) { to[lane_index()] = static_cast<std::uint8_t>(a); }
VESTIGE_TEAM Bytes excess(Bytes a, Bytes over) { return max(a - over, 0); }
VESTIGE_TEAM std::uint64_t nonzero_bits(Bytes a) { return lane_bits(a != 0); }

template <class T>
class Array {
 public:
  T* reserve(std::size_t count) {
    if (count > capacity_ || get() == nullptr) {
      capacity_ = std::max(count, capacity_ + capacity_ / 2);
      bytes_.reserve(capacity_ * sizeof(T) + kSlackBytes);
    }
    return get();
  }

  [[nodiscard]] T* get() const { return reinterpret_cast<T*>(bytes_.get()); }
  [[nodiscard]] std::size_t capacity() const { return capacity_; }

 private:
  one_lane::DeviceBuffer<char> bytes_;
  std::size_t capacity_ = 0;
};

template <auto kStep, class... Arguments>
__global__ void __launch_bounds__(kTeamsPerBlock* kLanes) run_teams(std::size_t items, Arguments... arguments) {
  const std::size_t item = one_lane::global_thread() / kLanes;
  if (item < items) kStep(static_cast<int>(item), arguments...);
}

/// Its steps and copies run in order, and only `wait` waits.
class Queue {
 public:
  template <auto kStep, class... Arguments>
  void run(Items items, const Arguments&... arguments) const {
    one_lane::launch(run_teams<kStep, Arguments...>, one_lane::cover(items.count * kLanes, kTeamsPerBlock * kLanes),
                     stream_, items.count, arguments...);
  }

  /// CUDA has taken its own copy of pageable memory when the call returns.
  template <class T>
  T* upload(Array<T>& room, const T* values, std::size_t count) const {
    return copy(room.reserve(count), values, count, cudaMemcpyHostToDevice);
  }
  template <class T>
  T* upload(Array<T>& room, const std::vector<T>& values) const {
    return upload(room, values.data(), values.size());
  }
  template <class T, class... Values>
  const T* send(Array<T>& room, const Values&... values) const {
    return upload(room, values...);
  }

  template <class T>
  void upload_rows(T* to, std::size_t pitch, const T* values, std::size_t width, std::size_t rows) const {
    if (width > 0 && rows > 0)
      one_lane::copy_rows(to, pitch * sizeof(T), values, width * sizeof(T), width * sizeof(T), rows,
                          cudaMemcpyHostToDevice, stream_);
  }

  template <class T>
  T* room_for(Array<T>& room, T* /*values*/, std::size_t count) const {
    return room.reserve(count);
  }

  template <class T>
  void fetch(T* values, const T* from, std::size_t count) const {
    copy(values, from, count, cudaMemcpyDeviceToHost);
  }

  template <class T>
  const T* view(std::vector<T>& values, const T* from, std::size_t count) const {
    values.resize(count);
    return copy(values.data(), from, count, cudaMemcpyDeviceToHost);
  }

  template <class T>
  T* grow(Array<T>& array, std::size_t kept, std::size_t count) const {
    if (count <= array.capacity() && array.get() != nullptr) return array.get();
    Array<T> larger;
    copy(larger.reserve(std::max(count, 2 * array.capacity())), array.get(), kept, cudaMemcpyDeviceToDevice);
    wait();
    return (array = std::move(larger)).get();
  }

  template <class T>
  T* fill_bytes(T* values, std::size_t count, int byte = 0) const {
    if (count > 0) one_lane::check(cudaMemsetAsync(values, byte, count * sizeof(T), stream_.get()), "cudaMemsetAsync");
    return values;
  }

  void wait() const { stream_.wait(); }

  template <class T>
  Resident<T> hand_over(Array<T>& room) const {
    const auto owner = std::make_shared<Array<T>>(std::exchange(room, {}));
    return {owner, owner->get()};
  }

  template <class T>
  const T* find(const Resident<T>& resident) const {
    return resident.get();
  }

  [[nodiscard]] static std::size_t room_bytes() { return one_lane::PieceRoom().items(1); }
  [[nodiscard]] static std::size_t batch_bytes() { return std::min(room_bytes(), std::size_t{192} << 20); }

  /// For kernels that are written for CUDA alone.
  [[nodiscard]] const one_lane::Stream& stream() const { return stream_; }

 private:
  template <class T>
  T* copy(T* to, const T* from, std::size_t count, cudaMemcpyKind kind) const {
    if (count > 0)
      one_lane::check(cudaMemcpyAsync(to, from, count * sizeof(T), kind, stream_.get()), "cudaMemcpyAsync");
    return to;
  }

  one_lane::Stream stream_;
};

}  // namespace vestige::kernels::warp
