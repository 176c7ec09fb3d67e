// The lane vocabulary for one value at a time: a CUDA thread, or plain host code.
// simd_lanes.inl has the same names for a CPU vector. A family's .inl file is written once against both.
#pragma once

#include <cmath>
#include <cstdint>

#include "kernels/runtime/types.h"

namespace vestige::kernels::one_lane {

using Real = float;
using Int = std::int32_t;
using Mask = bool;

VESTIGE_HD Real select(Mask mask, Real yes, Real no) { return mask ? yes : no; }
VESTIGE_HD Int select(Mask mask, Int yes, Int no) { return mask ? yes : no; }
VESTIGE_HD bool any(Mask mask) { return mask; }

VESTIGE_HD Real min(Real a, Real b) { return fminf(a, b); }
VESTIGE_HD Real max(Real a, Real b) { return fmaxf(a, b); }
VESTIGE_HD Int min(Int a, Int b) { return a < b ? a : b; }
VESTIGE_HD Int max(Int a, Int b) { return a > b ? a : b; }
VESTIGE_HD Real abs(Real a) { return fabsf(a); }
VESTIGE_HD Real sqrt(Real a) { return sqrtf(a); }
VESTIGE_HD Real inverse_sqrt(Real a) {
#ifdef __CUDA_ARCH__
  return rsqrtf(a);
#else
  return 1 / sqrtf(a);
#endif
}
VESTIGE_HD Real power_of_two(Real exponent) { return exp2f(exponent); }

VESTIGE_HD Real to_real(Int a) { return static_cast<Real>(a); }
VESTIGE_HD Int truncate_to_int(Real a) { return static_cast<Int>(a); }
VESTIGE_HD Int round_to_int(Real a) { return static_cast<Int>(rintf(a)); }
VESTIGE_HD Int floor_to_int(Real a) { return static_cast<Int>(floorf(a)); }

VESTIGE_HD Int wrapping_mul(Int a, Int b) {
  return static_cast<Int>(static_cast<std::uint32_t>(a) * static_cast<std::uint32_t>(b));
}
VESTIGE_HD Int shift_in_zeros(Int a, int bits) { return static_cast<Int>(static_cast<std::uint32_t>(a) >> bits); }
VESTIGE_HD Mask has_bit(Int word, Int bit) { return ((word >> bit) & 1) != 0; }

VESTIGE_HD Real gather(const float* table, Int index) { return table[index]; }
VESTIGE_HD Int gather(const std::int32_t* table, Int index) { return table[index]; }
VESTIGE_HD Real load(const float* from) { return *from; }
VESTIGE_HD Int load(const std::uint8_t* from) { return *from; }
VESTIGE_HD void store(Real value, float* to) { *to = value; }
VESTIGE_HD void store(Int value, std::uint8_t* to) { *to = static_cast<std::uint8_t>(value); }

#include "kernels/runtime/lane_geometry.inl"

}  // namespace vestige::kernels::one_lane
