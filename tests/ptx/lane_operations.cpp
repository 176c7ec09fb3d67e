#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <utility>

#include "tests/ptx/operations.h"

namespace ptx {
namespace {

using std::int16_t, std::int32_t, std::int64_t, std::int8_t, std::uint16_t, std::uint32_t, std::uint64_t, std::uint8_t;

template <class T>
using Bits = std::conditional_t<sizeof(T) == 8, uint64_t, uint32_t>;

template <class T>
constexpr uint32_t kBits = 8 * sizeof(T);

/// A predicate is 0 or 1.
using Predicate = uint32_t;

template <class T>
Bits<T>* lanes_of(Register& held) {
  if constexpr (sizeof(T) == 8) {
    return held.wide.data();
  } else {
    return held.narrow.data();
  }
}

template <class To, class From>
To reinterpret(From value) {
  if constexpr (std::is_floating_point_v<To> || std::is_floating_point_v<From>) {
    return std::bit_cast<To>(value);
  } else {
    return static_cast<To>(value);
  }
}

/// All lanes compute, so that the loop is vectorised. A function must therefore take any input.
template <class Function, class Result, class... Arguments, std::size_t... kIndices>
void apply(Register* registers, const Operands& operands, LaneMask lanes, std::index_sequence<kIndices...>) {
  Bits<Result> results[kLanes];
  for (int lane = 0; lane < kLanes; ++lane) {
    results[lane] = reinterpret<Bits<Result>>(
        Function()(reinterpret<Arguments>(lanes_of<Arguments>(registers[operands[kIndices + 1]])[lane])...));
  }
  Bits<Result>* to = lanes_of<Result>(registers[operands[0]]);
  for (int lane = 0; lane < kLanes; ++lane) {
    const Bits<Result> chosen = Bits<Result>{0} - (lanes >> lane & 1);
    to[lane] = (results[lane] & chosen) | (to[lane] & ~chosen);
  }
}

template <class Function, class Result, class... Arguments>
Operation for_each_lane(Result (Function::* /*call*/)(Arguments...) const) {
  return {[](Register* registers, const Operands& operands, LaneMask lanes) {
            apply<Function, Result, Arguments...>(registers, operands, lanes, std::index_sequence_for<Arguments...>());
          },
          {sizeof(Result) == 8 ? 'w' : 'n', (sizeof(Arguments) == 8 ? 'w' : 'n')...}};
}

/// Adds the forms of one type.
class Forms {
 public:
  Forms(Operations& all, const std::string& type) : all_(all), suffix_("." + type) {}

  template <class Function>
  void operator()(const std::string& opcode, Function /*of_one_lane*/) const {
    all_.emplace(opcode + suffix_, for_each_lane(&Function::operator()));
  }

 private:
  Operations& all_;
  std::string suffix_;
};

template <class T>
void add_moves(const Forms& add) {
  add("mov", [](T a) { return a; });
  add("selp", [](T a, T b, Predicate first) { return first != 0 ? a : b; });
}

template <class T>
void add_equality(const Forms& add) {
  add("setp.eq", [](T a, T b) -> Predicate { return a == b; });
  add("setp.ne", [](T a, T b) -> Predicate { return a < b || b < a; });
}

template <class T>
void add_order(const Forms& add) {
  add_equality<T>(add);
  add("setp.lt", [](T a, T b) -> Predicate { return a < b; });
  add("setp.le", [](T a, T b) -> Predicate { return a <= b; });
  add("setp.gt", [](T a, T b) -> Predicate { return a > b; });
  add("setp.ge", [](T a, T b) -> Predicate { return a >= b; });
}

template <class T>
void add_logic(const Forms& add) {
  add("and", [](T a, T b) -> T { return a & b; });
  add("or", [](T a, T b) -> T { return a | b; });
  add("xor", [](T a, T b) -> T { return a ^ b; });
}

template <class T>
T shift_left(T a, uint32_t bits) {
  return bits < kBits<T> ? static_cast<T>(static_cast<Bits<T>>(a) << bits) : 0;
}

template <class T>
T shift_right(T a, uint32_t bits) {
  return std::is_signed_v<T> || bits < kBits<T> ? a >> std::min(bits, kBits<T> - 1) : 0;
}

template <class T>
T low_ones(uint32_t count) {
  return static_cast<T>(~shift_left<T>(static_cast<T>(-1), count));
}

template <class T>
void add_bits(const Forms& add) {
  add_moves<T>(add);
  add_equality<T>(add);
  add_logic<T>(add);
  add("not", [](T a) -> T { return ~a; });
  add("shl", [](T a, uint32_t bits) { return shift_left(a, bits); });
  add("shr", [](T a, uint32_t bits) { return shift_right(a, bits); });
  if constexpr (sizeof(T) >= 4) {
    add("popc", [](T a) -> uint32_t { return std::popcount(a); });
    add("clz", [](T a) -> uint32_t { return std::countl_zero(a); });
    add("brev", [](T a) {
      T reversed = 0;
      for (uint32_t bit = 0; bit < kBits<T>; ++bit) reversed = reversed << 1 | (a >> bit & 1);
      return reversed;
    });
    add("bfi", [](T field, T into, uint32_t first, uint32_t count) -> T {
      const T mask = shift_left(low_ones<T>(count & 0xff), first & 0xff);
      return (into & ~mask) | (shift_left(field, first & 0xff) & mask);
    });
  }
}

/// `Wide` has twice the bits of `T`. Sums and products wrap, so they are taken unsigned.
template <class T, class Wide>
void add_integers(const Forms& add) {
  using U = Bits<T>;
  add_moves<T>(add);
  add_order<T>(add);
  add("add", [](T a, T b) -> T { return U(a) + U(b); });
  add("sub", [](T a, T b) -> T { return U(a) - U(b); });
  add("mul.lo", [](T a, T b) -> T { return U(a) * U(b); });
  add("mul.hi", [](T a, T b) -> T { return Wide(a) * Wide(b) >> kBits<T>; });
  add("mad.lo", [](T a, T b, T c) -> T { return U(a) * U(b) + U(c); });
  add("min", [](T a, T b) { return a < b ? a : b; });
  add("max", [](T a, T b) { return a > b ? a : b; });
  add("shr", [](T a, uint32_t bits) { return shift_right(a, bits); });
  // The ISA leaves division by zero to the machine.
  add("div", [](T a, T b) -> T { return b == 0 ? -1 : Wide(a) / Wide(b); });
  add("rem", [](T a, T b) -> T { return b == 0 ? -1 : Wide(a) % Wide(b); });
  if constexpr (sizeof(T) < 8) {
    add("mul.wide", [](T a, T b) -> Wide { return Wide(a) * Wide(b); });
    add("mad.wide", [](T a, T b, Wide c) -> Wide { return Bits<Wide>(Wide(a) * Wide(b)) + Bits<Wide>(c); });
  }
  if constexpr (std::is_signed_v<T>) {
    add("neg", [](T a) -> T { return U(0) - U(a); });
    add("abs", [](T a) -> T { return a < 0 ? U(0) - U(a) : U(a); });
  } else if constexpr (sizeof(T) >= 4) {
    add("bfe", [](T a, uint32_t first, uint32_t count) -> T {
      return shift_right(a, first & 0xff) & low_ones<T>(count & 0xff);
    });
    add("bfind.shiftamt", [](T a) -> uint32_t { return a == 0 ? -1 : std::countl_zero(a); });
  }
}

/// Without a rounding modifier, ptxas may fuse a product with a sum. Here each is rounded by itself.
template <class T>
void add_floats(const Forms& add) {
  add_moves<T>(add);
  add_order<T>(add);
  for (const std::string rounding : {"", ".rn"}) {
    add("add" + rounding, [](T a, T b) { return a + b; });
    add("sub" + rounding, [](T a, T b) { return a - b; });
    add("mul" + rounding, [](T a, T b) { return a * b; });
  }
  add("fma.rn", [](T a, T b, T c) { return std::fma(a, b, c); });
  add("div.rn", [](T a, T b) { return a / b; });
  add("rcp.rn", [](T a) { return 1 / a; });
  add("sqrt.rn", [](T a) { return std::sqrt(a); });
  add("neg", [](T a) { return -a; });
  add("abs", [](T a) { return std::abs(a); });
  add("copysign", [](T sign, T magnitude) { return std::copysign(magnitude, sign); });
  add("min", [](T a, T b) { return (a < b) | std::isnan(b) ? a : b; });
  add("max", [](T a, T b) { return (a > b) | std::isnan(b) ? a : b; });
  add("setp.equ", [](T a, T b) -> Predicate { return !(a < b || b < a); });
  add("setp.neu", [](T a, T b) -> Predicate { return a != b; });
  add("setp.ltu", [](T a, T b) -> Predicate { return !(a >= b); });
  add("setp.leu", [](T a, T b) -> Predicate { return !(a > b); });
  add("setp.gtu", [](T a, T b) -> Predicate { return !(a <= b); });
  add("setp.geu", [](T a, T b) -> Predicate { return !(a < b); });
  add("setp.nan", [](T a, T b) -> Predicate { return std::isunordered(a, b); });
  add("setp.num", [](T a, T b) -> Predicate { return !std::isunordered(a, b); });
}

float flushed(float a) { return std::abs(a) < std::numeric_limits<float>::min() ? std::copysign(0.0f, a) : a; }

/// Off by up to an ulp, as the hardware may be, so that no test comes to rely on exact results.
float approximate(float exact) {
  const auto bits = std::bit_cast<uint32_t>(exact);
  const bool is_power_of_two = (bits & 0x7fffff) == 0;
  return std::isnormal(exact) && !is_power_of_two ? std::bit_cast<float>(bits + (bits * 0x9e3779b9U >> 16) % 3 - 1)
                                                  : exact;
}

float fma_rounded_down(float a, float b, float c) {
  // The product is exact in a double, and the sum's error is found as in Knuth's two-sum.
  const double product = double{a} * b;
  const double sum = product + c;
  const double error = (product - (sum - (sum - product))) + (c - (sum - product));
  const auto nearest = static_cast<float>(sum);
  return nearest > sum || (nearest == sum && error < 0) ? std::nextafter(nearest, -INFINITY) : nearest;
}

void add_single_precision(const Forms& add) {
  add("fma.rm", [](float a, float b, float c) { return fma_rounded_down(a, b, c); });
  add("ex2.approx", [](float a) { return approximate(std::exp2(a)); });
  add("ex2.approx.ftz", [](float a) { return flushed(approximate(std::exp2(a))); });
  add("rcp.approx.ftz", [](float a) { return flushed(approximate(1 / flushed(a))); });
  add("rsqrt.approx", [](float a) { return approximate(static_cast<float>(1 / std::sqrt(double{a}))); });

  add("cvt.sat.f32", [](float a) { return a > 0 ? std::min(a, 1.0f) : 0.0f; });
  add("cvt.f64", [](float a) { return double{a}; });
}

template <class To, class From>
To saturated(From whole) {
  using Limits = std::numeric_limits<To>;
  if (std::isnan(whole)) return 0;
  if (whole <= static_cast<From>(Limits::min())) return Limits::min();
  return whole >= static_cast<From>(Limits::max()) ? Limits::max() : static_cast<To>(whole);
}

template <class From>
void add_conversions_of_float(const Forms& add) {
  const std::string same = sizeof(From) == 4 ? ".f32" : ".f64";
  add("cvt.rni" + same, [](From a) { return std::rint(a); });
  add("cvt.rzi" + same, [](From a) { return std::trunc(a); });
  add("cvt.rmi" + same, [](From a) { return std::floor(a); });
  add("cvt.rpi" + same, [](From a) { return std::ceil(a); });
  add("cvt.rzi.s32", [](From a) { return saturated<int32_t>(std::trunc(a)); });
  add("cvt.rni.s32", [](From a) { return saturated<int32_t>(std::rint(a)); });
  add("cvt.rmi.s32", [](From a) { return saturated<int32_t>(std::floor(a)); });
  add("cvt.rzi.u32", [](From a) { return saturated<uint32_t>(std::trunc(a)); });
}

/// Of the low bits of a register that holds a `Held`.
template <class From, class Held = From>
void add_conversions_of_integer(const Forms& add) {
  for (const std::string to : {"cvt.s", "cvt.u"}) {
    add(to + "16", [](Held a) { return static_cast<uint16_t>(static_cast<From>(a)); });
    add(to + "32", [](Held a) { return static_cast<uint32_t>(static_cast<From>(a)); });
    add(to + "64", [](Held a) { return static_cast<uint64_t>(static_cast<From>(a)); });
  }
  add("cvt.rn.f32", [](Held a) { return static_cast<float>(static_cast<From>(a)); });
  add("cvt.rn.f64", [](Held a) { return static_cast<double>(static_cast<From>(a)); });
}

uint64_t joined(uint32_t low, uint32_t high) { return low | uint64_t{high} << 32; }

uint32_t permute_bytes(uint32_t low, uint32_t high, uint32_t selectors) {
  uint32_t result = 0;
  for (int i = 0; i < 4; ++i) {
    const uint32_t selector = selectors >> 4 * i;
    const uint32_t byte = joined(low, high) >> 8 * (selector & 7) & 0xff;
    const bool spreads_sign = (selector & 8) != 0;
    result |= (spreads_sign ? (byte >> 7) * 0xff : byte) << 8 * i;
  }
  return result;
}

void add_word_shuffling(const Forms& add) {
  add("prmt", [](uint32_t low, uint32_t high, uint32_t selectors) { return permute_bytes(low, high, selectors); });
  add("shf.l.wrap",
      [](uint32_t low, uint32_t high, uint32_t n) -> uint32_t { return joined(low, high) << n % 32 >> 32; });
  add("shf.r.wrap", [](uint32_t low, uint32_t high, uint32_t n) -> uint32_t { return joined(low, high) >> n % 32; });
}

/// As in "mov.b64 {low, high}, whole".
void split(Register* registers, const Operands& operands, LaneMask lanes) {
  for (; lanes != 0; lanes &= lanes - 1) {
    const int lane = std::countr_zero(lanes);
    const uint64_t whole = registers[operands[2]].wide[lane];
    registers[operands[0]].set(lane, whole);
    registers[operands[1]].set(lane, whole >> 32);
  }
}

Operations make_lane_operations() {
  Operations all;
  const auto of = [&](const char* type) { return Forms(all, type); };
  add_logic<Predicate>(of("pred"));
  of("pred")("not", [](Predicate a) { return a ^ 1; });
  of("pred")("mov", [](Predicate a) { return a & 1; });

  add_bits<uint16_t>(of("b16"));
  add_bits<uint32_t>(of("b32"));
  add_bits<uint64_t>(of("b64"));
  add_word_shuffling(of("b32"));
  of("b64")("mov", [](uint32_t low, uint32_t high) { return joined(low, high); });
  of("b32")("mov", [](uint16_t low, uint16_t high) { return low | uint32_t{high} << 16; });
  all.emplace("mov.b64", Operation{split, "nnw"});

  add_integers<int16_t, int32_t>(of("s16"));
  add_integers<uint16_t, uint32_t>(of("u16"));
  add_integers<int32_t, int64_t>(of("s32"));
  add_integers<uint32_t, uint64_t>(of("u32"));
  add_integers<int64_t, __int128_t>(of("s64"));
  add_integers<uint64_t, __uint128_t>(of("u64"));
  // Generic addresses are global ones here: the conversions from other spaces are not known.
  of("u64")("cvta.to.global", [](uint64_t address) { return address; });

  add_floats<float>(of("f32"));
  add_floats<double>(of("f64"));
  add_single_precision(of("f32"));
  of("f64")("cvt.rn.f32", [](double a) { return static_cast<float>(a); });
  add_conversions_of_float<float>(of("f32"));
  add_conversions_of_float<double>(of("f64"));

  add_conversions_of_integer<int8_t>(of("s8"));
  add_conversions_of_integer<uint8_t>(of("u8"));
  add_conversions_of_integer<int16_t>(of("s16"));
  add_conversions_of_integer<uint16_t>(of("u16"));
  add_conversions_of_integer<int32_t>(of("s32"));
  add_conversions_of_integer<int32_t, uint64_t>(of("s32"));
  add_conversions_of_integer<uint32_t>(of("u32"));
  add_conversions_of_integer<uint32_t, uint64_t>(of("u32"));
  add_conversions_of_integer<int64_t>(of("s64"));
  add_conversions_of_integer<uint64_t>(of("u64"));
  return all;
}

}  // namespace

const Operations& lane_operations() {
  static const Operations all = make_lane_operations();
  return all;
}

}  // namespace ptx
