// One block a lane: contexts, and rANS with a 31-bit state and 16-bit words. `rows(i)` gives row i of each lane's
// block. A voxel's neighbours come from five rows that stay in registers.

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

/// Moves state `from` of sixteen to the place of state `to`, and clears the others.
VESTIGE_HD Int state_in(Int states, int from, int to = 0) {
  return (from >= to ? states >> 2 * (from - to) : states << 2 * (to - from)) & (3 << 2 * to);
}

/// For sixteen voxels of a row, the eight neighbours that lie in earlier rows.
class EarlierRows {
 public:
  template <class Rows>
  VESTIGE_HD EarlierRows(Rows rows, int row, int half) {
    const int y = row % kBlockSide;
    const bool has_below = row >= kBlockSide;
    const auto away = [&](bool is_inside, int offset) { return is_inside ? rows(row + offset) : Row{-1, -1}; };
    const Row front = away(y > 0, -1);
    const Row below = away(has_below, -kBlockSide);
    states_[0] = front.half(half);
    states_[1] = below.half(half);
    states_[2] = front.after(half);
    states_[3] = front.before(half);
    states_[4] = below.after(half);
    states_[5] = away(has_below && y < kBlockSide - 1, 1 - kBlockSide).half(half);
    states_[6] = below.before(half);
    states_[7] = away(has_below && y > 0, -1 - kBlockSide).half(half);
  }

  /// `previous` is the state of the voxel before voxel `i`.
  [[nodiscard]] VESTIGE_HD Int context(int i, Int previous) const {
    Int bits = 0;
    VESTIGE_UNROLL
    for (int n = 0; n < kCount; ++n) bits = bits | state_in(states_[n], i, n + 1);
    return bits | previous;
  }

 private:
  static constexpr int kCount = 8;
  Int states_[kCount];
};

/// Calls `tally(lanes, event, times)` for each run of one event, context * 4 + state, in the slice at height `z`.
template <class Rows, class Tally>
VESTIGE_HD void count_slice(Rows rows, int z, Tally tally) {
  Int run_event = 0;
  Int times = 0;
  for (int half = 2 * kBlockSide * z; half < 2 * kBlockSide * (z + 1); ++half) {
    const EarlierRows earlier(rows, half / 2, half % 2);
    const Int own = rows(half / 2).half(half % 2);
    const Int before = rows(half / 2).before(half % 2);
    VESTIGE_UNROLL
    for (int i = 0; i < kHalfRow; ++i) {
      const Int event = (earlier.context(i, state_in(before, i)) << 2) | state_in(own, i);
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
template <class Rows, class Emit>
VESTIGE_HD void encode_block(Rows rows, const std::int32_t* thresholds, Emit emit) {
  Int coder = kLowestState;
  for (int half = 2 * kBlockRows - 1; half >= 0; --half) {
    const EarlierRows earlier(rows, half / 2, half % 2);
    const Int own = rows(half / 2).half(half % 2);
    const Int before = rows(half / 2).before(half % 2);
    VESTIGE_UNROLL
    for (int i = kHalfRow - 1; i >= 0; --i) {
      const Interval interval =
          interval_of(gather(thresholds, earlier.context(i, state_in(before, i))), state_in(own, i));
      const Real inverse_size = 1.0f / to_real(interval.size);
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
  }
  const Mask all = 0 < coder;
  emit(all, coder & 0xffff);
  emit(all, coder >> 16);
}

/// `next_word(lanes)` gives the next word of each stream in `lanes`, and `keep(i, row)` takes each row. Returns where
/// the coder came back to the encoder's start.
template <class Rows, class Keep, class NextWord>
VESTIGE_HD Mask decode_block(Rows rows, Keep keep, const std::int32_t* thresholds, NextWord next_word) {
  const Mask all = Int(0) == 0;
  Int coder = (next_word(all) & 0x7fff) << 16;
  coder = coder | next_word(all);
  Int first_half = 0;
  for (int half = 0; half < 2 * kBlockRows; ++half) {
    const EarlierRows earlier(rows, half / 2, half % 2);
    Int state = half % 2 == 0 ? Int(kOutside) : shift_in_zeros(first_half, 30);
    Int own = 0;
    VESTIGE_UNROLL
    for (int i = 0; i < kHalfRow; ++i) {
      const Int starts = gather(thresholds, earlier.context(i, state));
      const Int slot = coder & (kProbabilityOne - 1);
      state =
          select(slot < (starts & 0xffff), Int(kUnknown), select(slot < (starts >> 16), Int(kFree), Int(kOccupied)));
      own = own | (state << 2 * i);
      const Interval interval = interval_of(starts, state);
      coder = interval.size * (coder >> kProbabilityBits) + slot - interval.start;
      const Mask low = coder < kLowestState;
      if (any(low)) coder = select(low, ((coder & 0x7fff) << 16) | next_word(low), coder);
    }
    if (half % 2 == 1) keep(half / 2, Row{first_half, own});
    first_half = own;
  }
  return coder == kLowestState;
}
