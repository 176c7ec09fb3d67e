// The lane vocabulary for one Highway vector; one_lane.h has the same names for one value.
// Include it inside `namespace vestige::kernels::HWY_NAMESPACE`, so that it is compiled for each instruction set.

namespace hn = hwy::HWY_NAMESPACE;

using RealTag = hn::ScalableTag<float>;
using IntTag = hn::RebindToSigned<RealTag>;
constexpr int kLanes = static_cast<int>(hn::MaxLanes(RealTag()));
static_assert(kMaxLanes % kLanes == 0);

// The constructors are implicit so that shared maths can say `x * 2.0f`.
struct Real {
  hn::Vec<RealTag> v;
  VESTIGE_HD Real() : v(hn::Zero(RealTag())) {}
  VESTIGE_HD Real(hn::Vec<RealTag> lanes) : v(lanes) {}
  VESTIGE_HD Real(float value) : v(hn::Set(RealTag(), value)) {}
  Real(std::int32_t) = delete;
};

struct Int {
  hn::Vec<IntTag> v;
  VESTIGE_HD Int() : v(hn::Zero(IntTag())) {}
  VESTIGE_HD Int(hn::Vec<IntTag> lanes) : v(lanes) {}
  VESTIGE_HD Int(std::int32_t value) : v(hn::Set(IntTag(), value)) {}
  Int(float) = delete;
};

struct Mask {
  hn::Mask<RealTag> v;
};

VESTIGE_HD Mask from_int_mask(hn::Mask<IntTag> mask) { return {hn::RebindMask(RealTag(), mask)}; }
VESTIGE_HD Mask operator&&(Mask a, Mask b) { return {hn::And(a.v, b.v)}; }
VESTIGE_HD Mask operator||(Mask a, Mask b) { return {hn::Or(a.v, b.v)}; }
VESTIGE_HD Mask operator!(Mask a) { return {hn::Not(a.v)}; }
VESTIGE_HD bool any(Mask mask) { return !hn::AllFalse(RealTag(), mask.v); }
VESTIGE_HD Real select(Mask mask, Real yes, Real no) { return hn::IfThenElse(mask.v, yes.v, no.v); }
VESTIGE_HD Int select(Mask mask, Int yes, Int no) {
  return hn::IfThenElse(hn::RebindMask(IntTag(), mask.v), yes.v, no.v);
}

/// Bit i is set where lane i is.
template <class Tag>
VESTIGE_HD std::uint32_t lane_bits(Tag tag, hn::Mask<Tag> mask) {
  std::uint8_t bytes[8] = {};
  hn::StoreMaskBits(tag, mask, bytes);
  return bytes[0] | static_cast<std::uint32_t>(bytes[1]) << 8;
}
VESTIGE_HD std::uint32_t lane_bits(Mask mask) { return lane_bits(RealTag(), mask.v); }

VESTIGE_HD Real operator+(Real a, Real b) { return hn::Add(a.v, b.v); }
VESTIGE_HD Real operator-(Real a, Real b) { return hn::Sub(a.v, b.v); }
VESTIGE_HD Real operator*(Real a, Real b) { return hn::Mul(a.v, b.v); }
VESTIGE_HD Real operator/(Real a, Real b) { return hn::Div(a.v, b.v); }
VESTIGE_HD Real operator-(Real a) { return hn::Neg(a.v); }
VESTIGE_HD Mask operator<(Real a, Real b) { return {hn::Lt(a.v, b.v)}; }
VESTIGE_HD Mask operator<=(Real a, Real b) { return {hn::Le(a.v, b.v)}; }
VESTIGE_HD Real min(Real a, Real b) { return hn::Min(a.v, b.v); }
VESTIGE_HD Real max(Real a, Real b) { return hn::Max(a.v, b.v); }
VESTIGE_HD Real abs(Real a) { return hn::Abs(a.v); }
VESTIGE_HD Real sqrt(Real a) { return hn::Sqrt(a.v); }
/// Of a number above 0, to about 2e-7 relative.
VESTIGE_HD Real inverse_sqrt(Real a) {
#if HWY_TARGET <= HWY_AVX3
  const Real guess = hn::ApproximateReciprocalSqrt(a.v);
  return guess + guess * (0.5f - (0.5f * a * guess) * guess);
#else
  return 1.0f / sqrt(a);  // The others' guesses are rougher, and their roots quicker.
#endif
}

VESTIGE_HD float sum_of_lanes(Real a) { return hn::GetLane(hn::SumOfLanes(RealTag(), a.v)); }
VESTIGE_HD float min_of_lanes(Real a) { return hn::GetLane(hn::MinOfLanes(RealTag(), a.v)); }
VESTIGE_HD float max_of_lanes(Real a) { return hn::GetLane(hn::MaxOfLanes(RealTag(), a.v)); }

VESTIGE_HD Int operator+(Int a, Int b) { return hn::Add(a.v, b.v); }
VESTIGE_HD Int operator-(Int a, Int b) { return hn::Sub(a.v, b.v); }
VESTIGE_HD Int operator&(Int a, Int b) { return hn::And(a.v, b.v); }
VESTIGE_HD Int operator|(Int a, Int b) { return hn::Or(a.v, b.v); }
VESTIGE_HD Int operator^(Int a, Int b) { return hn::Xor(a.v, b.v); }
VESTIGE_HD Int operator<<(Int a, int bits) { return hn::ShiftLeftSame(a.v, bits); }
VESTIGE_HD Int operator>>(Int a, int bits) { return hn::ShiftRightSame(a.v, bits); }
VESTIGE_HD Mask operator<(Int a, Int b) { return from_int_mask(hn::Lt(a.v, b.v)); }
VESTIGE_HD Mask operator==(Int a, Int b) { return from_int_mask(hn::Eq(a.v, b.v)); }
VESTIGE_HD Int min(Int a, Int b) { return hn::Min(a.v, b.v); }
VESTIGE_HD Int max(Int a, Int b) { return hn::Max(a.v, b.v); }

using WordTag = hn::RebindToUnsigned<RealTag>;
VESTIGE_HD hn::Vec<WordTag> as_words(Int a) { return hn::BitCast(WordTag(), a.v); }
VESTIGE_HD Int wrapping_mul(Int a, Int b) { return hn::BitCast(IntTag(), hn::Mul(as_words(a), as_words(b))); }
VESTIGE_HD Int operator*(Int a, Int b) { return wrapping_mul(a, b); }
VESTIGE_HD Int shift_in_zeros(Int a, int bits) { return hn::BitCast(IntTag(), hn::ShiftRightSame(as_words(a), bits)); }
VESTIGE_HD Mask has_bit(Int word, Int bit) {
  return Int(hn::BitCast(IntTag(), hn::Shl(as_words(word), as_words(31 - bit)))) < 0;
}

VESTIGE_HD Real to_real(Int a) { return hn::ConvertTo(RealTag(), a.v); }
VESTIGE_HD Int truncate_to_int(Real a) { return hn::ConvertTo(IntTag(), a.v); }
VESTIGE_HD Int floor_to_int(Real a) { return hn::ConvertTo(IntTag(), hn::Floor(a.v)); }
VESTIGE_HD Int lane_index() { return hn::Iota(IntTag(), 0); }

/// Adding it leaves the nearest whole number in a float's low bits, which is quicker than any conversion.
constexpr float kRounder = 12582912.0f;
VESTIGE_HD Int bits_of(Real a) { return hn::BitCast(IntTag(), a.v); }

/// Below 2^22 either way.
VESTIGE_HD Int round_to_int(Real a) { return bits_of(a + kRounder) - bits_of(kRounder); }

/// For exponents from -125 to 126, to about 3e-7 relative.
VESTIGE_HD Real power_of_two(Real exponent) {
  const Real rounded = exponent + kRounder;
  const Real f = exponent - (rounded - kRounder);
  // Fitted to 2^f for |f| <= 1/2.
  const Real series =
      1.0f + f * (0.693146978f + f * (0.240222421f + f * (0.055507337f + f * (0.009671513f + f * 0.001326473f))));
  return hn::BitCast(RealTag(), (bits_of(series) + Int(hn::ShiftLeft<23>(bits_of(rounded).v))).v);
}

VESTIGE_HD Real gather(const float* table, Int index) { return hn::GatherIndex(RealTag(), table, index.v); }
VESTIGE_HD Int gather(const std::int32_t* table, Int index) { return hn::GatherIndex(IntTag(), table, index.v); }
VESTIGE_HD Real load(const float* from) { return hn::LoadU(RealTag(), from); }
VESTIGE_HD Int load(const std::int32_t* from) { return hn::LoadU(IntTag(), from); }
VESTIGE_HD Int load(const std::uint8_t* from) {
  return hn::PromoteTo(IntTag(), hn::LoadU(hn::Rebind<std::uint8_t, IntTag>(), from));
}
VESTIGE_HD Int load(const std::uint16_t* from) {
  return hn::PromoteTo(IntTag(), hn::LoadU(hn::Rebind<std::uint16_t, IntTag>(), from));
}
VESTIGE_HD void store(Real value, float* to) { hn::StoreU(value.v, RealTag(), to); }
VESTIGE_HD void store(Int value, std::int32_t* to) { hn::StoreU(value.v, IntTag(), to); }

/// Packs the lanes of `chosen` side by side, and returns their number. `to` needs room for a whole vector.
VESTIGE_HD std::size_t store_chosen(Int value, Mask chosen, std::int32_t* to) {
  store(Int(hn::Compress(value.v, hn::RebindMask(IntTag(), chosen.v))), to);
  return hn::CountTrue(RealTag(), chosen.v);
}

/// Saturates to an 8- or 16-bit type.
template <class Narrow>
VESTIGE_HD void store(Int value, Narrow* to) {
  const hn::Rebind<Narrow, IntTag> narrow;
  hn::StoreU(hn::DemoteTo(narrow, value.v), narrow, to);
}

/// Reads no more than `count` values, which is at least 1. Lanes past them repeat the last.
template <class T>
VESTIGE_HD auto load_some(const T* from, std::size_t count) {
  if (count >= kLanes) return load(from);
  T padded[kLanes];
  for (std::size_t i = 0; i < kLanes; ++i) padded[i] = from[i < count ? i : count - 1];
  return load(padded);
}

template <class Lanes, class T>
VESTIGE_HD void store_some(Lanes value, T* to, std::size_t count) {
  if (count >= kLanes) return store(value, to);
  T padded[kLanes];
  store(value, padded);
  for (std::size_t i = 0; i < count; ++i) to[i] = padded[i];
}

#include "kernels/runtime/lane_geometry.inl"

VESTIGE_HD Real3 load_some(PointsView points, std::size_t first, std::size_t count) {
  return {load_some(points.x + first, count), load_some(points.y + first, count), load_some(points.z + first, count)};
}
