// A team on the CPU: the lanes of one vector. Include cpu_queue.h first, and this in place of simd_lanes.inl.

#include "kernels/runtime/simd_lanes.inl"

#undef VESTIGE_STEP
#undef VESTIGE_TEAM
#undef VESTIGE_LAMBDA
#undef VESTIGE_SHARED
/// Marks what Queue::run calls, and what that calls in turn.
#define VESTIGE_STEP HWY_NOINLINE
#define VESTIGE_TEAM VESTIGE_HD
#define VESTIGE_LAMBDA HWY_ATTR __attribute__((always_inline))
/// An array that a team's lanes share. Between one lane's write and another's read comes `sync_lanes`.
#define VESTIGE_SHARED(Type, name, count) alignas(64) Type name[count]

using cpu::Array;
using cpu::Queue;

/// A plain loop from `first_own()` by kOwnStride shares its turns out among the lanes. Here the compiler vectorises it.
constexpr int kOwnStride = 1;
VESTIGE_TEAM int first_own() { return 0; }

/// Combines what such a loop left with each lane.
template <class T>
VESTIGE_TEAM T sum_of_own(T value) {
  return value;
}

VESTIGE_TEAM void sync_lanes() {}

VESTIGE_TEAM Mask operator>(Real a, Real b) { return b < a; }
VESTIGE_TEAM Mask operator>=(Real a, Real b) { return b <= a; }
VESTIGE_TEAM Mask operator==(Real a, Real b) { return {hn::Eq(a.v, b.v)}; }
VESTIGE_TEAM Mask operator>(Int a, Int b) { return b < a; }
VESTIGE_TEAM Mask operator>=(Int a, Int b) { return !(a < b); }
VESTIGE_TEAM Mask operator<=(Int a, Int b) { return !(b < a); }
VESTIGE_TEAM Mask operator!=(Int a, Int b) { return !(a == b); }

VESTIGE_TEAM int count_lanes(Mask mask) { return static_cast<int>(hn::CountTrue(RealTag(), mask.v)); }
VESTIGE_TEAM int sum_of_lanes(Int a) { return hn::GetLane(hn::SumOfLanes(IntTag(), a.v)); }
VESTIGE_TEAM int min_of_lanes(Int a) { return hn::GetLane(hn::MinOfLanes(IntTag(), a.v)); }
VESTIGE_TEAM int max_of_lanes(Int a) { return hn::GetLane(hn::MaxOfLanes(IntTag(), a.v)); }
VESTIGE_TEAM Int wrapping_sub(Int a, Int b) { return hn::BitCast(IntTag(), hn::Sub(as_words(a), as_words(b))); }
VESTIGE_TEAM int first_lane(Int a) { return hn::GetLane(a.v); }
VESTIGE_TEAM Real real_of_bits(Int a) { return hn::BitCast(RealTag(), a.v); }
VESTIGE_TEAM Int count_bits(Int a) { return hn::BitCast(IntTag(), hn::PopulationCount(as_words(a))); }
VESTIGE_TEAM int lowest_bit(std::uint64_t bits) { return std::countr_zero(bits); }

VESTIGE_TEAM Int load(const std::int16_t* from) {
  return hn::PromoteTo(IntTag(), hn::LoadU(hn::Rebind<std::int16_t, IntTag>(), from));
}

VESTIGE_TEAM std::size_t store_chosen(Real value, Mask chosen, float* to) {
  store(Real(hn::Compress(value.v, chosen.v)), to);
  return count_lanes(chosen);
}

/// The bytes from `offset` on, the first lowest. Only the first `kBytes` count, but four must be readable.
template <int kBytes>
VESTIGE_TEAM Int gather_bytes(const std::uint8_t* bytes, Int offset) {
#if HWY_TARGET <= HWY_AVX2
  const Int word = hn::GatherOffset(IntTag(), reinterpret_cast<const std::int32_t*>(bytes), offset.v);
#else
  std::int32_t words[kLanes];
  store(offset, words);
  for (std::int32_t& one : words) std::memcpy(&one, bytes + one, sizeof one);
  const Int word = load(words);
#endif
  return kBytes == 4 ? word : word & static_cast<std::int32_t>((std::uint64_t{1} << 8 * kBytes) - 1);
}

/// One byte for each lane, at offsets below 4 kLanes. It is much quicker than a gather.
VESTIGE_TEAM Int nearby_byte(const std::uint8_t* bytes, Int offset) {
#if HWY_TARGET <= HWY_AVX2
  const auto words = hn::TableLookupLanes(hn::LoadU(WordTag(), reinterpret_cast<const std::uint32_t*>(bytes)),
                                          hn::IndicesFromVec(WordTag(), (offset >> 2).v));
  return Int(hn::BitCast(IntTag(), hn::Shr(words, as_words((offset & 3) << 3)))) & 255;
#else
  return gather_bytes<1>(bytes, offset);
#endif
}

/// Likewise at indices below kLanes.
VESTIGE_TEAM Real nearby_value(const float* values, Int index) {
  return hn::TableLookupLanes(load(values).v, hn::IndicesFromVec(RealTag(), index.v));
}

/// Calls `visit` with one plain value of each of `values`, for each chosen lane.
template <class Visit, class... Lanes>
VESTIGE_TEAM void each_lane(Mask chosen, Visit visit, Lanes... values) {
  const auto spilt = [](auto lanes) VESTIGE_LAMBDA {
    std::array<hn::TFromV<decltype(lanes.v)>, kLanes> plain;
    store(lanes, plain.data());
    return plain;
  };
  [&](const auto&... plain) VESTIGE_LAMBDA {
    for (std::uint32_t left = lane_bits(chosen); left != 0; left &= left - 1) visit(plain[std::countr_zero(left)]...);
  }(spilt(values)...);
}

/// Adds once for the team, and returns what was there.
VESTIGE_TEAM int claim(int* counter, int count) {
  return std::atomic_ref(*counter).fetch_add(count, std::memory_order_relaxed);
}

// One lane's updates of what other teams update too.
VESTIGE_TEAM int atomic_add(int* counter, int count) { return claim(counter, count); }

VESTIGE_TEAM void atomic_min(int* least, int value) {
  const std::atomic_ref held(*least);
  int old = held.load(std::memory_order_relaxed);
  while (value < old && !held.compare_exchange_weak(old, value, std::memory_order_relaxed)) {
  }
}

template <class T>
VESTIGE_TEAM void atomic_or(T* bits, T added) {
  const std::atomic_ref held(*bits);
  if ((held.load(std::memory_order_relaxed) & added) != added) held.fetch_or(added, std::memory_order_relaxed);
}

/// Returns what was there.
VESTIGE_TEAM std::uint64_t set_if_zero(std::uint64_t* slot, std::uint64_t value) {
  const std::atomic_ref held(*slot);
  std::uint64_t old = held.load(std::memory_order_relaxed);
  if (old == 0) held.compare_exchange_strong(old, value, std::memory_order_relaxed);
  return old;
}

VESTIGE_TEAM void clear_byte(std::uint8_t* byte) { std::atomic_ref(*byte).store(0, std::memory_order_relaxed); }

/// Sets each lane's byte to 1. Other teams may set it too.
VESTIGE_TEAM void mark_bytes(std::uint8_t* bytes, Int offset) {
  std::int32_t offsets[kLanes];
  store(offset, offsets);
  asm("" : "+m"(offsets));  // Loads are quicker than taking a vector apart.
  VESTIGE_UNROLL
  for (const std::int32_t at : offsets)
    std::atomic_ref(bytes[static_cast<std::uint32_t>(at)]).store(1, std::memory_order_relaxed);
}

// Bytes side by side: four times as many as a vector has lanes.
using ByteTag = hn::ScalableTag<std::uint8_t>;
constexpr int kByteLanes = static_cast<int>(hn::MaxLanes(ByteTag()));

struct Bytes {
  hn::Vec<ByteTag> v;
};

VESTIGE_TEAM Bytes same_bytes(int value) { return {hn::Set(ByteTag(), static_cast<std::uint8_t>(value))}; }
VESTIGE_TEAM Bytes load_bytes(const std::uint8_t* from) { return {hn::LoadU(ByteTag(), from)}; }
VESTIGE_TEAM void store_bytes(Bytes a, std::uint8_t* to) { hn::StoreU(a.v, ByteTag(), to); }
VESTIGE_TEAM Bytes min(Bytes a, Bytes b) { return {hn::Min(a.v, b.v)}; }
VESTIGE_TEAM Bytes max(Bytes a, Bytes b) { return {hn::Max(a.v, b.v)}; }
VESTIGE_TEAM Bytes excess(Bytes a, Bytes over) { return {hn::SaturatedSub(a.v, over.v)}; }

/// Bit i is set where byte i is not 0.
VESTIGE_TEAM std::uint64_t nonzero_bits(Bytes a) {
  std::uint64_t bits = 0;
  hn::StoreMaskBits(ByteTag(), hn::Not(hn::Eq(a.v, hn::Zero(ByteTag()))), reinterpret_cast<std::uint8_t*>(&bits));
  return bits;
}
