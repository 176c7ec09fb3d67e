// A voxel's context, and rANS with a 31-bit state and 16-bit words. `rows(i)` gives row i of each lane's block. A
// voxel's neighbours come from five rows that stay in registers.

constexpr int kLowestState = kProbabilityOne;
constexpr int kHalfRow = kBlockSide / 2;
constexpr int kOutside = 3;

struct Row {
  Int low, high;

  [[nodiscard]] VESTIGE_HD Int half(int which) const { return which == 0 ? low : high; }

  /// The same half, with each voxel's place taken by the one before it.
  [[nodiscard]] VESTIGE_HD Int before(int which) const {
    return which == 0 ? (low << 2) | kOutside : (high << 2) | shift_in_zeros(low, 30);
  }
  [[nodiscard]] VESTIGE_HD Int after(int which) const {
    return which == 0 ? shift_in_zeros(low, 2) | (high << 30) : shift_in_zeros(high, 2) | Int(-(1 << 30));
  }
};

VESTIGE_HD Int state_in(Int states, int i) { return (states >> 2 * i) & 3; }

/// For sixteen voxels of a row, the eight neighbours that lie in earlier rows.
struct EarlierRows {
  static constexpr int kCount = 8;

  Int states[kCount];

  template <class Rows>
  static VESTIGE_HD EarlierRows of(Rows rows, int row, int half) {
    const int y = row % kBlockSide;
    const bool has_below = row >= kBlockSide;
    const auto away = [&](bool is_inside, int offset) { return is_inside ? rows(row + offset) : Row{-1, -1}; };
    const Row front = away(y > 0, -1);
    const Row below = away(has_below, -kBlockSide);
    return {{front.half(half), below.half(half), front.after(half), front.before(half), below.after(half),
             away(has_below && y < kBlockSide - 1, 1 - kBlockSide).half(half), below.before(half),
             away(has_below && y > 0, -1 - kBlockSide).half(half)}};
  }

  /// Of voxel `i`, without the voxel before it, whose state belongs in the lowest two bits.
  [[nodiscard]] VESTIGE_HD Int context(int i) const {
    Int bits = 0;
    VESTIGE_UNROLL
    for (int n = 0; n < kCount; ++n) bits = bits | (state_in(states[n], i) << 2 * (n + 1));
    return bits;
  }
};

/// All sixteen contexts at once: the matrix of neighbours and voxels is transposed.
class Contexts {
 public:
  VESTIGE_HD explicit Contexts(const EarlierRows& earlier) : pairs_(earlier) {
    exchange(1, 0x33333333);
    exchange(2, 0x0f0f0f0f);
    exchange(4, 0x00ff00ff);
  }

  [[nodiscard]] VESTIGE_HD Int operator[](int i) const {
    const Int pair = pairs_.states[i % EarlierRows::kCount];
    return (i < EarlierRows::kCount ? pair << 2 : shift_in_zeros(pair, 14)) & 0x3fffc;
  }

 private:
  VESTIGE_HD void exchange(int apart, int kept) {
    VESTIGE_UNROLL
    for (int n = 0; n < EarlierRows::kCount; ++n) {
      if ((n & apart) != 0) continue;
      Int& first = pairs_.states[n];
      Int& second = pairs_.states[n + apart];
      const Int difference = (shift_in_zeros(first, 2 * apart) ^ second) & kept;
      first = first ^ (difference << 2 * apart);
      second = second ^ difference;
    }
  }

  EarlierRows pairs_;
};

/// Calls `tally(lanes, event, times)` for each run of one event, context * 4 + state, in the slice at height `z`.
template <class Rows, class Tally>
VESTIGE_HD void count_slice(Rows rows, int z, Tally tally) {
  Int run_event = 0;
  Int times = 0;
  for (int half = 2 * kBlockSide * z; half < 2 * kBlockSide * (z + 1); ++half) {
    const Contexts contexts(EarlierRows::of(rows, half / 2, half % 2));
    const Int own = rows(half / 2).half(half % 2);
    const Int before = rows(half / 2).before(half % 2);
    VESTIGE_UNROLL
    for (int i = 0; i < kHalfRow; ++i) {
      const Int event = ((contexts[i] | state_in(before, i)) << 2) | state_in(own, i);
      const Mask goes_on = event == run_event;
      tally(!goes_on, run_event, times);
      times = select(goes_on, times + 1, Int(1));
      run_event = event;
    }
  }
  tally(0 < times, run_event, times);
}

struct Interval {
  Int start, size;
};

VESTIGE_HD Interval interval_of(Int thresholds, Int state) {
  const Int free_start = thresholds & 0xffff;
  const Int occupied_start = thresholds >> 16;
  const Int start = select(state == kUnknown, Int(0), select(state == kFree, free_start, occupied_start));
  const Int end = select(state == kUnknown, free_start, select(state == kFree, occupied_start, Int(kProbabilityOne)));
  return {start, end - start};
}

/// rANS codes backwards: `emit(lanes, word)` gets each stream's words last first.
template <class Emit>
VESTIGE_HD void push(Int& coder, Interval interval, Real inverse_size, Emit emit) {
  const Mask full = !((coder >> 16) < interval.size);
  if (any(full)) {
    emit(full, coder & 0xffff);
    coder = select(full, coder >> 16, coder);
  }
  // Vectors cannot divide integers. The quotient is below 2^16, so this float one is right or one too small.
  const Int quotient = round_to_int(to_real(coder) * inverse_size - 0.75f);
  const Int rest = coder - quotient * interval.size;
  const Int gap = kProbabilityOne - interval.size;
  coder = (quotient << kProbabilityBits) + interval.start + rest + select(rest < interval.size, Int(0), gap);
}

template <class Emit>
VESTIGE_HD void flush(Int coder, Emit emit) {
  emit(0 < coder, coder & 0xffff);
  emit(0 < coder, coder >> 16);
}

VESTIGE_HD Int first_coder(Int first_word, Int second_word) { return ((first_word & 0x7fff) << 16) | second_word; }

/// Returns the voxel's state. `next_word(lanes)` gives the next word of each stream in `lanes`. After a block's last
/// voxel the coder is kLowestState, unless the stream is damaged.
template <class NextWord>
VESTIGE_HD Int pop(Int& coder, Int thresholds, NextWord next_word) {
  const Int slot = coder & (kProbabilityOne - 1);
  const Int free_start = thresholds & 0xffff;
  const Int occupied_start = thresholds >> 16;
  const Mask is_unknown = slot < free_start;
  const Mask is_open = slot < occupied_start;
  const Int start = select(is_unknown, Int(0), select(is_open, free_start, occupied_start));
  const Int end = select(is_unknown, free_start, select(is_open, occupied_start, Int(kProbabilityOne)));
  coder = (end - start) * (coder >> kProbabilityBits) + slot - start;
  const Mask low = coder < kLowestState;
  if (any(low)) coder = select(low, first_coder(coder, next_word(low)), coder);
  return select(is_unknown, Int(kUnknown), select(is_open, Int(kFree), Int(kOccupied)));
}
