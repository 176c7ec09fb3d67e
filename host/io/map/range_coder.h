// Adaptive binary arithmetic coding. Both directions have one interface, so a model is written once: `code` takes the
// value to write, and returns the value that was written or read.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <string>
#include <string_view>

namespace vestige::io {

/// The chance of a 1, in 65536ths. It learns fast at first, since a tile may hold few voxels.
class BitModel {
 public:
  [[nodiscard]] std::uint32_t chance() const { return chance_; }

  void learn(bool bit) {
    constexpr int kSlowestShift = 6;
    const int shift = std::bit_width(seen_ + 1U);
    seen_ += shift < kSlowestShift ? 1 : 0;
    const int towards = -static_cast<int>(bit) & 65535;  // Without a branch, which would often be mispredicted.
    chance_ = towards ^ ((chance_ ^ towards) - ((chance_ ^ towards) >> shift));
  }

 private:
  std::uint16_t chance_ = 32768;
  std::uint8_t seen_ = 0;
};

/// The interval that both directions narrow in step.
class CodingInterval {
 protected:
  [[nodiscard]] std::uint32_t split(std::uint32_t chance) const {
    return low_ + static_cast<std::uint32_t>(std::uint64_t{high_ - low_} * chance >> 16);
  }

  /// Calls `settle` with each leading byte that can no longer change.
  template <class Settle>
  void narrow(bool bit, std::uint32_t middle, Settle settle) {
    const std::uint32_t if_set = -static_cast<std::uint32_t>(bit);
    high_ ^= (high_ ^ middle) & if_set;
    low_ ^= (low_ ^ (middle + 1)) & ~if_set;
    for (; (low_ ^ high_) >> 24 == 0; low_ <<= 8, high_ = high_ << 8 | 255) settle(static_cast<char>(low_ >> 24));
  }

  std::uint32_t low_ = 0, high_ = UINT32_MAX;
};

class RangeEncoder : CodingInterval {
 public:
  static constexpr bool kReads = false;

  bool code(bool bit, std::uint32_t chance) {
    narrow(bit, split(chance), [this](char byte) { bytes_ += byte; });
    return bit;
  }

  /// The decoder reads zeros past the end.
  std::string finish() { return std::move(bytes_ += static_cast<char>(high_ >> 24)); }

 private:
  std::string bytes_;
};

class RangeDecoder : CodingInterval {
 public:
  static constexpr bool kReads = true;

  explicit RangeDecoder(std::string_view bytes) : bytes_(bytes) {
    for (int i = 0; i < 4; ++i) advance();
  }

  bool code(bool /*unknown*/, std::uint32_t chance) {
    const std::uint32_t middle = split(chance);
    const bool bit = value_ <= middle;
    narrow(bit, middle, [this](char /*byte*/) { advance(); });
    return bit;
  }

  [[nodiscard]] bool is_at_end() const { return next_ == bytes_.size() + 3; }

 private:
  void advance() {
    value_ = value_ << 8 | (next_ < bytes_.size() ? static_cast<std::uint8_t>(bytes_[next_]) : 0);
    ++next_;
  }

  std::string_view bytes_;
  std::size_t next_ = 0;
  std::uint32_t value_ = 0;
};

template <class Coder>
[[gnu::always_inline]] inline bool code_bit(Coder& coder, BitModel& model, bool bit) {
  bit = coder.code(bit, model.chance());
  model.learn(bit);
  return bit;
}

/// Numbers below 2^56: the count of their bits in unary, the second bit, and then bits that are taken as random.
class NumberModel {
 public:
  template <class Coder>
  std::uint64_t code(Coder& coder, std::uint64_t value) {
    constexpr int kMostBits = 56;
    int bits = 0;
    while (bits < kMostBits && code_bit(coder, longer_[std::min(bits, kLast)], value >> bits != 0)) ++bits;
    std::uint64_t coded = bits > 0 ? 1 : 0;
    for (int bit = bits - 2; bit >= 0; --bit) {
      const bool is_set = (value >> bit & 1) != 0;
      coded = coded << 1 |
              (bit == bits - 2 ? code_bit(coder, second_[std::min(bits, kLast)], is_set) : coder.code(is_set, 32768));
    }
    return coded;
  }

  /// Codes `value - guess`. What a decoder returns may have wrapped round, so check its range.
  template <class Coder>
  std::uint64_t code_near(Coder& coder, std::uint64_t value, std::uint64_t guess) {
    const std::uint64_t distance = code(coder, value < guess ? guess - value : value - guess);
    return distance != 0 && code_bit(coder, below_, value < guess) ? guess - distance : guess + distance;
  }

 private:
  static constexpr int kLast = 19;
  std::array<BitModel, kLast + 1> longer_, second_;
  BitModel below_;
};

}  // namespace vestige::io
