// The Thrust algorithms that the families use. One file compiles them all, since Thrust is slow to compile.
#pragma once

#include "kernels/runtime/cuda_buffer.cuh"

namespace vestige::kernels::one_lane {

/// Thrust's working memory, which the caller keeps from call to call, and until the stream has done the work.
using ThrustScratch = DeviceBuffer<char>;

// All pointers are to device memory.

/// Stable. It is only queued.
void sort_by_key(std::uint64_t* keys, std::int32_t* values, std::size_t count, ThrustScratch& scratch,
                 const Stream& stream);

/// In place; returns the total.
std::uint32_t inclusive_scan(std::uint32_t* values, std::size_t count, ThrustScratch& scratch, const Stream& stream);

/// The least and the greatest coordinates of one or more points.
void bounds(PointsView points, std::size_t count, Float3& low, Float3& high, ThrustScratch& scratch,
            const Stream& stream);

}  // namespace vestige::kernels::one_lane
