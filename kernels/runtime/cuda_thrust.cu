#include "kernels/runtime/cuda_thrust.cuh"

#include <thrust/execution_policy.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/scan.h>
#include <thrust/sort.h>
#include <thrust/transform_reduce.h>

#include <stdexcept>
#include <utility>

namespace vestige::kernels::one_lane {
namespace {

/// Each algorithm here holds one block of memory at a time.
struct ScratchAllocator {
  using value_type = char;
  ThrustScratch& scratch;
  bool is_lent = false;

  char* allocate(std::ptrdiff_t bytes) {
    if (std::exchange(is_lent, true)) throw std::logic_error("it asked for a second block of memory");
    return scratch.reserve(bytes);
  }
  void deallocate(char* /*memory*/, std::size_t /*bytes*/) { is_lent = false; }
};

/// Runs `algorithm(policy)` after the stream's queued work, and turns Thrust's failures into ours.
template <class Algorithm>
auto on_stream(const Stream& stream, ThrustScratch& scratch, const char* name, Algorithm algorithm) {
  try {
    const KernelTiming timing(stream);
    [[maybe_unused]] ScratchAllocator allocator{scratch};
#ifdef __CUDACC__
    return algorithm(thrust::cuda::par_nosync(allocator).on(stream.get()));
#else
    stream.wait();
    return algorithm(thrust::device);
#endif
  } catch (const DeviceError&) {
    throw;
  } catch (const std::bad_alloc&) {
    check(cudaErrorMemoryAllocation, name);
    throw;
  } catch (const std::exception& error) {
    throw DeviceError(std::string("CUDA failed in Thrust's ") + name + ": " + error.what());
  }
}

struct Bounds {
  Float3 low, high;
};

struct BoundsOfPoint {
  PointsView points;
  __host__ __device__ Bounds operator()(std::size_t i) const { return {points[i], points[i]}; }
};

struct MergeBounds {
  __host__ __device__ Bounds operator()(const Bounds& a, const Bounds& b) const {
    return {{fminf(a.low.x, b.low.x), fminf(a.low.y, b.low.y), fminf(a.low.z, b.low.z)},
            {fmaxf(a.high.x, b.high.x), fmaxf(a.high.y, b.high.y), fmaxf(a.high.z, b.high.z)}};
  }
};

}  // namespace

void sort_by_key(std::uint64_t* keys, std::int32_t* values, std::size_t count, ThrustScratch& scratch,
                 const Stream& stream) {
  on_stream(stream, scratch, "sort",
            [&](const auto& policy) { thrust::stable_sort_by_key(policy, keys, keys + count, values); });
}

std::uint32_t inclusive_scan(std::uint32_t* values, std::size_t count, ThrustScratch& scratch, const Stream& stream) {
  if (count == 0) return 0;
  on_stream(stream, scratch, "scan",
            [&](const auto& policy) { thrust::inclusive_scan(policy, values, values + count, values); });
  std::uint32_t total = 0;
  check(cudaMemcpyAsync(&total, values + count - 1, sizeof total, cudaMemcpyDeviceToHost, stream.get()),
        "a copy from the GPU");
  stream.wait();
  return total;
}

void bounds(PointsView points, std::size_t count, Float3& low, Float3& high, ThrustScratch& scratch,
            const Stream& stream) {
  const Bounds nothing{{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};
  const Bounds all = on_stream(stream, scratch, "reduce", [&](const auto& policy) {
    const thrust::counting_iterator<std::size_t> first(0);
    return thrust::transform_reduce(policy, first, first + static_cast<std::ptrdiff_t>(count), BoundsOfPoint{points},
                                    nothing, MergeBounds{});
  });
  low = all.low;
  high = all.high;
}

}  // namespace vestige::kernels::one_lane
